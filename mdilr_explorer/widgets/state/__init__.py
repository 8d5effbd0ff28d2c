"""The settings that decide what the explorer shows, and the links and tours that store them."""
