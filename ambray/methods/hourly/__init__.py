"""What spab and stap share: a sample of one-hour scenarios, and the standards on that sample."""
