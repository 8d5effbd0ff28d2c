"""The tabs of the explorer.

widgets/state/registry.py lists them, and widgets/ui/panel.py shows how to write one.

lattice, ghosts, iterations, error, steps, paper, quality
               one panel each, named as in `mx.panel`
study          the base class of the panels that measure in the background: iterations, error and paper
map_html       typesets the map from lattice to grid, for the lattice panel
vector_files   uploads and downloads generating vectors, for the quality panel
"""
