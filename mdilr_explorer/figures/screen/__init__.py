"""Descriptions rendered for a browser, with plotly."""
