"""The nodes at which each rule samples each axis."""
