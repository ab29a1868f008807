"""Models that are put together at run time: mixes, and a base with what its user has written."""
