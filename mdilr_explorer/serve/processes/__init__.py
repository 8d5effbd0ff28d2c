"""The processes that the server starts. Each but `launch` is run with `python -m`.

launch      their command and environment, their priority and their end
parent      loads the libraries once and, on Linux, forks the kernels
kernel      one visitor's kernel, with limits on its priority and memory
rehearsal   opens every tab and tour stop once, so that their results are stored
"""
