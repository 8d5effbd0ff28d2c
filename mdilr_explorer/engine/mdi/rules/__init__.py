"""The nodes at which each rule samples each axis.

sequences  chooses the nodes for a rule: its own, or finer and finer substitutes
pieces     Gauss and tanh-sinh rules on the pieces between a formula's features
orbits     the nodes of the transfer matrices that sum the true lattice
nodes      tensor-product rules, and midpoint and Gauss rules for one axis
"""
