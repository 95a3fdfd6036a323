"""The location models and the search of the job `reliability`."""
