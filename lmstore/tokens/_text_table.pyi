from lmstore.tokens._lexicon import Lexicon

class TextTable:
    """Where a call takes `words`, their order decides each word's natural case."""

    data: bytes
    def __init__(self, data: bytes) -> None: ...
    def rewrite(self, text: bytes) -> bytes:
        """Apply every rule that does not split text."""
    def join(self, tokens: bytes) -> bytes:
        """Write tokens, which have white space between them, as a person would."""
    def natural(self, marked: bytes, words: Lexicon) -> bytes:
        """The natural case of a word that training has marked as being in doubt."""
    def sentences(self, text: bytes, words: Lexicon | None) -> bytes:
        """The tokens of a whole text, a sentence a line."""
    def split_lines(
        self, text: bytes, words: Lexicon | None, purpose: int
    ) -> tuple[bytes, int, int]:
        """The same for paragraphs, with the number of words, and of those that had no spelling."""
    def survey(self, text: bytes) -> bytes:
        """The tokens of each paragraph, with every dot and apostrophe left on its word."""
    def unwrap(self, text: bytearray, is_last: bool, width: int) -> tuple[int, int]:
        """Join hard-wrapped lines in place. Returns how much is done, and the next call's width."""
    def unwrap_documents(self, text: bytes) -> bytes:
        """The same for documents that end with an empty line, each judged alone."""
