"""The shared state, the panels and the explorer that joins them."""
