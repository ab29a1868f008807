"""A class model with a cache inside each class."""
