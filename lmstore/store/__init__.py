"""The LMDB file."""
