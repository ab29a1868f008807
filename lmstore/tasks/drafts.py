"""Where a Summary that release 1.0.0 pickled looks for its class."""

from lmstore.tasks.unwritten import Summary

__all__ = ["Summary"]
