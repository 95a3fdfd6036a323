"""A queueing model of every hour of a roster, and simulated annealing on it."""
