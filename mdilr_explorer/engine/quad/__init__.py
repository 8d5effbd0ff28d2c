"""The integral itself, to a tolerance, as opposed to the value of one given rule."""
