"""The components that recipes combine into a model, one kind in each folder.

A kind has `training.py`, whose Spec lists its keys and trains it. The runtime scores with it.
See docs/recipes.md and docs/architecture.md.
"""
