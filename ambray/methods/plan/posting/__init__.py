"""The search for a posting list."""
