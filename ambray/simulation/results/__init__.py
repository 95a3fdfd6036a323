"""What a simulation leaves: sums, statistics, tables and their presentation."""
