"""Split CSV and TSV into rows and cells, for every reader of tables."""
