"""The tests of Zhong and Feng's paper, run again beside the figures that it prints."""
