"""A back-off model of words, as a component."""
