"""One module a panel; registry.py lists them."""
