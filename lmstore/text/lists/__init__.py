"""Read lists of words and names: vocabularies, dictionaries, frequency lists and contacts."""
