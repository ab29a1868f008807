"""Take the n-grams out of KenLM's binary files."""
