"""Read a corpus of raw prose: its paragraphs, its abbreviations, and its words' natural case."""
