"""Lattices and confusion networks, as HTK, Kaldi, SRILM and others write them."""
