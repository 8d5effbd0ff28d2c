"""The settings that decide what the explorer shows, and the links and tours that store them.

registry         the names and titles of the panels, and where each one's class is
box              reads the box of integration from text
fields           the kinds of setting, each of which checks a value and writes it as text
panel_settings   one line for each setting of a single panel, and the defaults of earlier links
state            `State`, with the settings that panels share
links            writes a state as the query of an address, and reads it back
tour             reads a guided tour from Markdown
"""
