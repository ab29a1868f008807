"""Which of a tokenizer's pieces start and end a text."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from lmstore.tokens.special import BOS, EOS, UNK

# How tokenizers spell them, the surest first. The ends of a chat's turns come last.
END_PIECES = (
    *("</s>", "<|endoftext|>", "<|end_of_text|>", "<eos>", "<sos/eos>", "[SEP]", "[EOS]"),
    "<\uff5cend\u2581of\u2581sentence\uff5c>",
    *("<|im_end|>", "<|eot_id|>", "<|eom_id|>", "<end_of_turn>", "<|end|>"),
)
_START_PIECES = (
    *("<s>", "<|begin_of_text|>", "<|startoftext|>", "<|startoftranscript|>", "<bos>", "<sos>"),
    *("[CLS]", "[BOS]", "<\uff5cbegin\u2581of\u2581sentence\uff5c>"),
)
# These ends stand before a text as well as after it.
OPENING_ENDS = (b"<|endoftext|>", b"<sos/eos>")


class Marks(NamedTuple):
    """Some of a tokenizer's ids, the surest first."""

    starts: tuple[int, ...] = ()
    ends: tuple[int, ...] = ()


def marker_by_name(piece: str) -> int:
    """BOS, EOS or else UNK, as far as a piece's spelling alone can tell."""
    return EOS if piece in END_PIECES else BOS if piece in _START_PIECES else UNK


def find_marks(
    pieces: Sequence[str], special: Collection[int], declared: Marks, framing: Marks
) -> Marks:
    """The marks that a file has `declared`, and its `special` ids that are spelled like marks.

    Failing those, they are what it puts around a text, which is its `framing`. A piece that is not
    special counts only in a file that has no other end, since `</s>` is also a tag of HTML.
    """

    def named(names: Sequence[str], among: Collection[int]) -> tuple[int, ...]:
        ids = {pieces[number]: number for number in among}
        return tuple(ids[name] for name in names if name in ids)

    starts = declared.starts + named(_START_PIECES, special) or framing.starts
    ends = declared.ends + named(END_PIECES, special) or framing.ends
    if not ends:
        ends = named(END_PIECES, range(len(pieces)))[:1]
        starts = starts or named(_START_PIECES, range(len(pieces)))[:1]
    return Marks(tuple(number for number in starts if number not in ends), ends)
