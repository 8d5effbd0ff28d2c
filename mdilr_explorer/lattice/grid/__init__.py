"""The tensor grid that Zhong and Feng's map makes of a lattice, and its ghost points."""
