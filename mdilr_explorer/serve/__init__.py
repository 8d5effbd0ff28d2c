"""The Voila server, which gives each visitor a Jupyter kernel with the app running in it.

    server         starts and stops everything; start here
    options        the server's settings
    listening      opens the port
    event_loop     a loop that takes any number of sockets, on Windows too
    preparation    has the numerical code loaded or compiled, and the opening views computed
    site           Voila, cut down to one notebook
    handlers       the routes that a visitor can reach
    assets         the scripts, styles and fonts that are served
    files          finds the app's notebook and the course
    seats          keeps kernels ready, hands them to visitors and takes them back
    provisioning   makes Jupyter take its kernels from the parent process
    kernel_spec    offers this interpreter as the only kind of kernel
    forking        starts the parent process and asks it for kernels
    page/          the page around the app; its early.js shows the app before Voila has loaded
    processes/     the parent, the kernels and the rehearsal, which run in processes of their own

The visitors share results through the folder sharing/.
"""
