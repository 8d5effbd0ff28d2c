"""What to draw, described once, and its renderers."""
