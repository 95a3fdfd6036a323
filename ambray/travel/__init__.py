"""One interface for every drive: straight lines, a table of times, or a road network."""
