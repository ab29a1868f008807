"""Recognise input that is not plain sentences, and say what it is."""
