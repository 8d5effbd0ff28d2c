"""The nodes at which each rule samples each axis.

sequences  chooses the nodes for a rule: its own, or finer and finer substitutes
orbits     the nodes of the transfer matrices that sum the true lattice
nodes      tensor-product rules, and midpoint and Gauss rules for one axis
"""
