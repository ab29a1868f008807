"""Kaldi's G, in OpenFst's forms."""
