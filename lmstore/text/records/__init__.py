"""Corpora kept as records, one format a file. A record is a document; its lines are sentences."""
