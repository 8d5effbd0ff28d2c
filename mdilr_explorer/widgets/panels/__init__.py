"""The tabs of the explorer.

widgets/state/registry.py lists them, and widgets/ui/panel.py shows how to write one.

integrate, lattice, ghosts, iterations, error, steps, paper, discrepancy, build, quality/, shifts, variables
               one panel each, named as in `mx.panel`
study          `Request` and `StudyPanel`, through which every slow computation of a panel runs
sweeping       the request for a sweep, for the iterations and error panels
words          the library's curve names and notes in the words of the page
*_text         the sentences and equations of the panel of that name
estimates      the estimates at the stages of the map, and numbers with their errors
planes         the state's lattice for the views that have two dimensions
map_html       typesets the map from lattice to grid, for the lattice panel
vector_files   uploads and downloads generating vectors, for the header and the quality panel
"""
