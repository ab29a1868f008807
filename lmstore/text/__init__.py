"""Files to sentences to word ids."""
