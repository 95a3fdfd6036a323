"""The decisions of simulation/policies, under the same names, written as plainly as possible."""
