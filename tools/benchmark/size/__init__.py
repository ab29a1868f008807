"""The sections on small models."""
