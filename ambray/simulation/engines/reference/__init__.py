"""The SimPy engines: slow and plain, so that the compiled ones can be checked against them."""
