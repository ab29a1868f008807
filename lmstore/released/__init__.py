"""What is here only for the sake of earlier releases: their import paths, pickles and states."""
