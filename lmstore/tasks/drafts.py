"""Keep Summary importable from here, where the pickles of release 1.0.0 look for it."""

from lmstore.tasks.unwritten import Summary

__all__ = ["Summary"]
