"""The section on raw prose."""
