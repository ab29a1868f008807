"""The words and markers with fixed ids. The runtime's headers have the same."""

UNK, BOS, EOS = 0, 1, 2
SPECIAL_WORDS = (b"<unk>", b"<s>", b"</s>")
# KenLM, Sphinx and Kaldi take this for the unknown word too, so it is never an ordinary one.
UNKNOWN_IN_CAPITALS = b"<UNK>"
# In a run of ids, the end of a document.
DOCUMENT = 0xFFFFFFFF
# In a character model, the token for the white space between two words.
SPACE_WORD = b"<space>"
# The tokens of a character model that are longer than one character.
CHARACTER_MARKS = (*SPECIAL_WORDS, SPACE_WORD)
# How a byte-level tokenizer spells a space.
BYTE_LEVEL_SPACE = "\N{LATIN CAPITAL LETTER G WITH DOT ABOVE}"


def spell(word: bytes) -> str:
    """Words are bytes; those that are not UTF-8 survive as lone surrogates."""
    return word.decode("utf-8", "surrogateescape")


def unspell(text: str) -> bytes:
    try:
        return text.encode("utf-8", "surrogateescape")
    except UnicodeEncodeError:
        return text.encode("utf-8", "surrogatepass")
