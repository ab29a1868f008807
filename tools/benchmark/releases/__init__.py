"""Measure this code beside an earlier release of it."""
