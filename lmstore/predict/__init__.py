"""Model, State and Predictor."""
