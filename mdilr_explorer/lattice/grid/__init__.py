"""The tensor grid that Zhong and Feng's map makes of a lattice, and its ghosts: the nodes without a point.

divisors      the components of z, made positive for the map
census        maps the points one by one, for a z that the paper's theorem does not cover
counts        the grid's shape, size and number of ghosts
notes         sentences on what is unusual about a grid
sample        coordinates of points and ghosts for a picture
tensor_grid   `Grid`, which brings these together; start here
"""
