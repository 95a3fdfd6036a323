"""The roster job: the cheapest week of shifts that meets the standards in simulation."""
