"""Read and write corpora of records, such as JSON Lines, CSV and Parquet, one format in a file.

A record is a document, and the lines of its text are sentences.
"""
