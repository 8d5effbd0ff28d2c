"""Changes of variables that turn an integral into one over a finite box.

mapped     what they all have: for each axis a range, a map and a weight; and the simplest, the tent
stretched  infinite ranges
region     limits that depend on other variables
limits     the limits as the user gave them, which may be reversed or infinite
mass       where an integrand has its peaks, which decides the map of an infinite range
"""
