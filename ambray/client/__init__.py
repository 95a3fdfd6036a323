"""The Python interface: solve, connect, job handles and results."""
