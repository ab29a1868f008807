"""How long a text is in words and in bytes, whatever tokens a model makes of it."""

from dataclasses import dataclass

import numpy as np

_NEWLINE = ord("\n")


@dataclass
class TextSize:
    """A running count of a text's words and bytes."""

    words: int = 0
    """Stretches of text between ASCII white space."""
    byte_count: int = 0
    """Of UTF-8, with one for each line end, and none for an empty line."""
    _last_byte: int = _NEWLINE

    def add(self, text: bytes) -> None:
        """Count the next part of the text."""
        data = np.append(np.uint8(self._last_byte), np.frombuffer(text, np.uint8))
        is_space, is_newline = (data == 32) | (data - np.uint8(9) < 5), data == _NEWLINE
        self.words += int(np.count_nonzero(is_space[:-1] & ~is_space[1:]))
        self.byte_count += len(text) - int(np.count_nonzero(is_newline[:-1] & is_newline[1:]))
        self._last_byte = int(data[-1])
