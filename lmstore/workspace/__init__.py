"""Scratch arrays on disk, and the threads and memory budget that work on them."""
