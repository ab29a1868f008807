"""A BackoffTable to packed arrays and back, and the kernels that query them."""
