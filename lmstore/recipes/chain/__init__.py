"""Martelli's chains of partitions; class and skip models are chains too."""
