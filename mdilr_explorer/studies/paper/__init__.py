"""The tests of Zhong and Feng's paper, run again beside the figures that it prints.

printed        the paper's own errors, times and fits; its tables are in paper_tables.csv
reproduction   `Reproduction`, the table of the paper's figures and ours
reproduce      `reproduce`, which runs the tests; start here
"""
