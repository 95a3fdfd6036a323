"""Runs a method: the loop, checkpoints, and the Ray actors that do the work."""
