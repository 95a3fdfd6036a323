"""SPAB, van Essen et al. (11)–(15): bases and ambulances for a sample of one-hour scenarios."""
