"""Read a small LMDB environment with every page checked. See formats/store.md for the layout.

liblmdb trusts its file, and a damaged one can crash it, so it is given only files that pass here.
"""

import mmap
import os
import struct
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

_MAGIC = b"\xde\xc0\xef\xbe\x01\0\0\0"
_HEADER_BYTES, _META_BYTES = 16, 152
_BRANCH, _LEAF, _OVERFLOW, _META = 1, 2, 4, 8
_NO_PAGE = (1 << 64) - 1
_MOST_DEPTH = 8
# A page that is neither used nor free does no harm, and liblmdb has been known to leave some.
_MOST_LOST_PAGES = 256
_INTEGER_KEYS = 0x08


class PageError(ValueError):
    """The environment contradicts itself."""


class _Tree(NamedTuple):
    page_size: int
    """Only in the tree of free pages."""
    flags: int
    depth: int
    branch_pages: int
    leaf_pages: int
    overflow_pages: int
    entries: int
    root: int


class _Meta(NamedTuple):
    transaction: int
    last_page: int
    free: _Tree
    main: _Tree


def last_transaction(descriptor: int) -> int:
    """A number that changes with every write."""
    return _newest_meta(descriptor).transaction


def read_values(descriptor: int) -> tuple[int, dict[bytes, memoryview], memoryview]:
    """The last transaction's number, its values, and the map that the large ones are views of."""
    meta = _newest_meta(descriptor)
    size = (meta.last_page + 1) * meta.free.page_size
    # The last pages need not be in the file if they are free.
    mapped = mmap.mmap(descriptor, min(size, os.fstat(descriptor).st_size), prot=mmap.PROT_READ)
    walk = _Walk(memoryview(mapped), meta)
    values = walk.values(meta.main, integer_keys=False)
    for key, listed in walk.values(meta.free, integer_keys=True).items():
        numbers = [number for (number,) in struct.iter_unpack("<Q", listed[: len(listed) & ~7])]
        _require(bool(numbers) and numbers[0] < len(numbers), "a list of free pages is cut short")
        free = numbers[1 : numbers[0] + 1]
        _require(
            0 < int.from_bytes(key, "little") <= meta.transaction
            and all(first > second for first, second in pairwise(free)),
            "a list of free pages is out of order",
        )
        for page in free:
            walk.claim(page, 1)
    _require(meta.last_page - len(walk.claimed) <= _MOST_LOST_PAGES, "many of its pages are lost")
    return meta.transaction, values, memoryview(mapped)


def _require(condition: bool, cause: str) -> None:
    if not condition:
        raise PageError(cause)


def _newest_meta(descriptor: int) -> _Meta:
    first = _meta_at(descriptor, 0, 0)
    second = _meta_at(descriptor, first.free.page_size, 1)
    _require(
        first.free.page_size == second.free.page_size
        and abs(first.transaction - second.transaction) == 1
        and first.transaction % 2 == 0,
        "its two headers disagree",
    )
    return max(first, second)


def _meta_at(descriptor: int, offset: int, number: int) -> _Meta:
    data = os.pread(descriptor, _META_BYTES, offset)
    _require(len(data) == _META_BYTES and data[16:24] == _MAGIC, "a header is missing")
    page, flags, address = struct.unpack_from("<Q2xH12xQ", data)
    free, main = (_Tree._make(struct.unpack_from("<IHH5Q", data, at)) for at in (40, 88))
    last_page, transaction = struct.unpack_from("<QQ", data, 136)
    _require(
        (page, flags, address, main.flags, free.flags & 0x7E)
        == (number, _META, 0, 0, _INTEGER_KEYS)
        and free.page_size in (1 << bits for bits in range(9, 17))
        and 1 <= last_page <= os.fstat(descriptor).st_size // free.page_size + (1 << 16),
        "a header has values that make no sense",
    )
    return _Meta(transaction, last_page, free, main)


class _Walk:
    """Walks an LMDB file's trees, and refuses a page that is reached twice."""

    def __init__(self, data: memoryview, meta: _Meta) -> None:
        self._data, self._page_size, self._last_page = data, meta.free.page_size, meta.last_page
        self.claimed: set[int] = set()
        self._is_in_free_tree = False

    def claim(self, first: int, count: int) -> None:
        _require(2 <= first < first + count <= self._last_page + 1, "a page is out of range")
        pages = range(first, first + count)
        _require(self.claimed.isdisjoint(pages), "a page is used twice")
        self.claimed.update(pages)

    def values(self, tree: _Tree, integer_keys: bool) -> dict[bytes, memoryview]:
        _require(
            tree.depth <= _MOST_DEPTH and (tree.root == _NO_PAGE) == (tree.depth == 0),
            "its index has a depth that makes no sense",
        )
        self._is_in_free_tree = integer_keys
        entries = [] if tree.root == _NO_PAGE else list(self._entries(tree.root, tree.depth))
        _require(not integer_keys or all(len(key) == 8 for key, _ in entries), "a key is malformed")
        keys = [key[::-1] if integer_keys else key for key, _ in entries]
        # A branch's key may equal the first key below it, and must be past all before.
        in_order = all(
            earlier < later or (earlier == later and value is None and following is not None)
            for (earlier, later), ((_, value), (_, following)) in zip(
                pairwise(keys), pairwise(entries), strict=True
            )
        )
        values = {key: value for key, value in entries if value is not None}
        _require(in_order and len(values) == tree.entries, "its index is out of order")
        return values

    def _entries(self, number: int, depth: int) -> Iterator[tuple[bytes, memoryview | None]]:
        """The keys and values below a page, with the branches' keys between them."""
        page = bytes(self._run(number, 1, _LEAF if depth == 1 else _BRANCH))
        lower, upper = struct.unpack_from("<HH", page, 12)
        # Only the tree of free pages may have a branch with one child.
        least_nodes = 2 if depth > 1 and not self._is_in_free_tree else 1
        is_bounded = _HEADER_BYTES + 2 * least_nodes <= lower <= upper <= len(page)
        _require(is_bounded and lower % 2 == 0, "a page's list of nodes is malformed")
        filled = 0
        for place, (at,) in enumerate(struct.iter_unpack("<H", page[_HEADER_BYTES:lower])):
            _require(upper <= at <= len(page) - 8 and at % 2 == 0, "a node is outside its page")
            size, flags, key_size = struct.unpack_from("<IHH", page, at)
            start = at + 8 + key_size
            end = start + (0 if depth > 1 else 8 if flags else size)
            _require(end <= len(page) and (depth > 1 or flags <= 1), "a node is outside its page")
            key, filled = page[at + 8 : start], filled + end - at + end % 2
            if depth > 1:
                yield from [(key, None)] if place else []
                yield from self._entries(size + (flags << 32), depth - 1)
            elif flags:
                yield key, self._large_value(int.from_bytes(page[start:end], "little"), size)
            else:
                yield key, memoryview(page[start:end])
        _require(filled == len(page) - upper, "a page's nodes do not fill their room")

    def _large_value(self, number: int, size: int) -> memoryview:
        at = number * self._page_size + 12
        run = self._run(number, int.from_bytes(self._data[at : at + 4], "little"), _OVERFLOW)
        _require(_HEADER_BYTES + size <= len(run), "a value is longer than its pages")
        return run[_HEADER_BYTES : _HEADER_BYTES + size]

    def _run(self, first: int, count: int, kind: int) -> memoryview:
        pages = self._data[first * self._page_size : (first + count) * self._page_size]
        _require(0 < len(pages) == count * self._page_size, "it is cut short")
        self.claim(first, count)
        _require(struct.unpack_from("<Q2xH", pages) == (first, kind), "a page is of the wrong kind")
        return pages
