"""Pack a BackoffTable into the arrays of a layout, and unpack it again."""
