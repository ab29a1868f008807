from typing import final

@final
class State:
    """All that a model remembers of the words so far, from `Model.start` or `Model.advance`.

    A state never changes, and can be hashed and pickled. Equal states score every word alike,
    so a decoder may merge the hypotheses that have them.
    """
    def __eq__(self, other: object, /) -> bool: ...
    def __hash__(self) -> int: ...
    def to_bytes(self) -> bytes:
        """Return the state as bytes, for `Model.restore` in any process that has the same model."""

def from_bytes(saved: bytes) -> State:
    """Rebuild a pickled state. The model that it is given to checks that it fits."""
