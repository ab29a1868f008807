"""CMU Sphinx's binary files."""
