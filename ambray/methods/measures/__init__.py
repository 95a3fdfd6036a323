"""What a plan is judged on, and what can be said of that without simulating it."""
