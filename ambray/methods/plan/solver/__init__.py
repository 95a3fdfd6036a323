"""The search behind `ambray plan`: a fast queueing model, and annealing on it."""
