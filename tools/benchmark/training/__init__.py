"""The sections on making and converting models."""
