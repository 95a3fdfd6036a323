"""Reading the call log that a dispatch system exports."""
