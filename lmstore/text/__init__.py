"""Read text and records from files, and turn them into word ids."""
