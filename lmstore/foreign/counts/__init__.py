"""Files of n-gram counts."""
