"""A linear mixture, with weights that may depend on the context."""
