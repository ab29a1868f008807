"""The steps of `train` and `compare`, from a text to a model that is not written yet."""
