"""A base model with its user's own n-gram counts, and the file that keeps those."""
