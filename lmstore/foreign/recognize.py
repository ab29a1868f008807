"""Tell a foreign file's format by its content, and read it."""

from collections.abc import Iterator
from itertools import chain, islice

from lmstore.binding import kenlm_file
from lmstore.binding.store import has_lmdb_magic
from lmstore.errors import InputError
from lmstore.foreign.counts.layout import looks_like_counts
from lmstore.foreign.sphinx import dmp, trie
from lmstore.text.blocks import after_last_line, decode_blocks

_HEAD_BYTES = 1 << 16


def recognize(
    parts: Iterator[bytes], name: str, encoding: str | None
) -> tuple[str, Iterator[bytes]]:
    """The format's name, and all the parts again. Text that is nothing else is taken for ARPA."""
    head = b""
    for part in parts:
        head += part
        if len(head) >= _HEAD_BYTES:
            break
    return _format_of(head, name, encoding), chain([head], parts)


def _format_of(head: bytes, name: str, encoding: str | None) -> str:
    if not head:
        raise InputError(f"{name} is empty")
    if has_lmdb_magic(head):
        return "lms"
    if head.startswith(kenlm_file.SIGNATURE):
        return "kenlm"
    if head.startswith(trie.SIGNATURE):
        return "sphinx"
    if head[4:].startswith(dmp.SIGNATURE):
        return "dmp"
    if head.lstrip().startswith((b"iARPA", b"blmt", b"Qblmt")):
        raise InputError(
            f"{name} is in a format of IRSTLM's own; run `compile-lm --text=yes IN OUT` on it first"
        )
    if head.startswith(b"\xd6\xfd\xb2\x7e"):
        raise InputError(f"{name} is a compiled FST, which lmstore cannot read; use its ARPA file")
    try:
        blocks = list(islice(decode_blocks(iter([head]), name, encoding, after_last_line, True), 1))
    except InputError:
        return "arpa"
    if blocks and blocks[0].text.lstrip().startswith(b"qARPA"):
        return "qarpa"
    return "counts" if blocks and looks_like_counts(blocks[0].text) else "arpa"
