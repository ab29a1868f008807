"""Ney's class models, one-sided and two-sided."""
