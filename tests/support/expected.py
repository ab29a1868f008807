"""Marks that allow one warning in a test that provokes it. Any other ModelWarning fails a test."""

import pytest


def warning(pattern):
    return pytest.mark.filterwarnings(f"ignore:.*{pattern}:lmstore.ModelWarning")


FALLBACKS = warning(r"\w, order \d")
CUT_VOCABULARY = warning("likeliest of .* words fit")
CONVERTED = warning("is converted every time it is opened")
UNK_FLATTERS = warning("unknown words score better than the known ones")
UNICODE_SPACES = warning("do not split words")
ONE_WORD_LINES = warning("each line is read as a sentence of one word")
MOSTLY_UNKNOWN = warning("of the tokens are unknown")
UNSPELT_MODEL = warning("labels cannot spell most of the model")
FOREIGN_WORDS = warning("the model lacks many of the words")
OVERRULES = warning("the model overrules many labels")
