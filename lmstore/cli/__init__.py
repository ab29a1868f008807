"""The `lmstore` command: it parses arguments, calls a task, and prints the result."""
