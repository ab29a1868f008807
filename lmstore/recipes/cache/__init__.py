"""The words, bigrams or trigrams of the document so far."""
