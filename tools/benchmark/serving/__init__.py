"""The sections on the speed and memory of queries."""
