"""The control room's decisions, compiled. engines/reference/policies has each in plain Python."""
