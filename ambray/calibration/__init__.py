"""Fitting an instance to a call log, and testing the fit."""
