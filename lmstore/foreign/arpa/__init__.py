"""ARPA text, and its dialects."""
