"""Word classes, found by exchange or supplied. Not a component itself."""
