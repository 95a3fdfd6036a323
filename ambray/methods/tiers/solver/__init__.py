"""The multi-tier location and dispatch model of Nadar et al., and its searches."""
