"""The runtime's store, vocabulary and scorers, as Python objects."""
