"""The steps of `filter`: scoring records, tallying them and writing them."""
