"""Turn n-gram counts into a back-off model's probabilities, and prune or interpolate models."""
