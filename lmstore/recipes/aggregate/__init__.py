"""Saul and Pereira's aggregate Markov model."""
