"""From a road network to tables of driving times. Only arrays and geometry are known here."""
