"""Descriptions rendered for print."""
