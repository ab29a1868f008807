"""Ney's word associations across a window."""
