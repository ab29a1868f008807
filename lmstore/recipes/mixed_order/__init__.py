"""Saul and Pereira's mixed-order Markov model."""
