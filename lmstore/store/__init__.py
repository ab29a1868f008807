"""Write the LMDB file."""
