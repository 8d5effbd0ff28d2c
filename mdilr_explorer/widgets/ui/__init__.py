"""The elements of a page, and the bridge that mirrors them in the browser."""
