"""Lets the visitors of one server share results, so that a class which follows the lecturer computes once.

Each visitor's Python process, its kernel, still does its own computing. Before it starts, it asks the
server's *broker*, which answers with a stored result, or has it wait for another visitor's run of the same
computation, or lets it run. The broker also hands out *turns* on the cores, so that a hundred different
computations do not all crawl past their time limits together.

Kernels reach the broker through a port on 127.0.0.1, with a password and a signing key that only the
server's own processes are given.

In the server's process:

    broker       listens to the kernels; start here
    schedule     decides who runs and who waits
    store        keeps the latest results, up to a size

In a kernel:

    client       runs one computation by way of the broker; start here
    naming       gives equal computations equal names, and none to those that must stay private
    starvation   tells whether a run got so little processor time that its result may have suffered

In both:

    protocol     the messages, and where the broker is found
"""
