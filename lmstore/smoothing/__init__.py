"""Counts to a BackoffTable, one estimator a file."""
