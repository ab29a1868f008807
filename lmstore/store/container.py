"""Lay out an LMDB file from the sizes of its values, and then write it from start to end.

liblmdb cannot choose its page size, and holds a whole value in memory to write it.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

from lmstore.store import pages
from lmstore.store.format import PAGE_HEADER_BYTES

# The largest page of the systems that may map the file.
JOIN_BYTES = 1 << 16
_ALIGNMENT = 16

Data = bytes | memoryview


class Entry(NamedTuple):
    """A key, and the room for its value. The value's data follows `padding` zeros."""

    key: bytes
    data_bytes: int
    joinable: bool = False


@dataclass
class _Place:
    """Where a value goes: into a leaf if `pages` is 0, or else into a run of its own pages."""

    entry: Entry
    padding: int = 0
    first_page: int = 0
    pages: int = 0


def padding_for(entry: Entry, page_bytes: int) -> int:
    """The zeros that bring a value's data to a multiple of 16, or of JOIN_BYTES if `joinable`."""
    if entry.joinable:
        # These runs come first and are multiples of JOIN_BYTES, so one padding suits them all.
        return JOIN_BYTES - pages.HEADER_PAGES * page_bytes - PAGE_HEADER_BYTES
    # A node must start at an even offset, so a key of odd length ends at an odd one.
    return len(entry.key) % 2 if _fits_in_leaf(entry, page_bytes) else 0


def _fits_in_leaf(entry: Entry, page_bytes: int) -> bool:
    node_bytes = pages.NODE_HEADER_BYTES + _round_up(len(entry.key), 2) + entry.data_bytes
    return not entry.joinable and node_bytes <= pages.most_node_bytes(page_bytes)


def _round_up(size: int, unit: int) -> int:
    return -(-size // unit) * unit


class Container:
    """The plan of one file: headers, runs of large values, leaves, and branches up to the root.

    Every page belongs to the tree, since `mdb_copy -c` refuses a file with a stray one. No key
    may pass a quarter of a page.
    """

    def __init__(self, entries: Sequence[Entry], page_bytes: int) -> None:
        self.page_bytes, self._pages = page_bytes, pages.HEADER_PAGES
        in_file_order = sorted(entries, key=lambda entry: not entry.joinable)
        self._places = [self._place(entry) for entry in in_file_order]
        self._first_leaf = self._pages
        self._leaves = self._fill_leaves()
        self._pages += len(self._leaves)
        self._branches: list[bytearray] = []
        self._depth = 1
        level = [(leaf[0][1].entry.key, n) for n, leaf in enumerate(self._leaves, self._first_leaf)]
        while len(level) > 1:
            level = [self._add_branch(children) for children in self._group_children(level)]
            self._depth += 1

    @property
    def size(self) -> int:
        return self._pages * self.page_bytes

    def write(self, file: BinaryIO, data_of: Callable[[bytes], Iterable[Data]]) -> None:
        """Ask for each key's data in the order of the entries, the joinable ones first.

        Data may be shorter than its entry said.
        """
        tree = pages.Tree(
            depth=self._depth,
            branch_pages=len(self._branches),
            leaf_pages=len(self._leaves),
            overflow_pages=self._first_leaf - pages.HEADER_PAGES,
            entries=len(self._places),
            root=self._pages - 1,
        )
        file.write(pages.header_pages(self.page_bytes, self._pages, tree))
        nodes = {}
        for place in self._places:
            key = place.entry.key
            if place.pages:
                length = self._write_run(file, place, data_of(key))
                nodes[key] = pages.large_value_node(key, length, place.first_page)
            else:
                value = bytes(place.padding) + b"".join(data_of(key))
                nodes[key] = pages.small_value_node(key, value)
        for number, leaf in enumerate(self._leaves, self._first_leaf):
            placed = [(offset, nodes[place.entry.key]) for offset, place in leaf]
            file.write(pages.index_page(number, pages.LEAF, self.page_bytes, placed))
        file.writelines(self._branches)

    def _write_run(self, file: BinaryIO, place: _Place, parts: Iterable[Data]) -> int:
        """Returns the length of the value."""
        file.write(pages.run_header(place.first_page, place.pages) + bytes(place.padding))
        length = place.padding
        for part in parts:
            file.write(part)
            length += len(part)
        file.write(bytes(place.pages * self.page_bytes - PAGE_HEADER_BYTES - length))
        return length

    def _place(self, entry: Entry) -> _Place:
        place = _Place(entry, padding_for(entry, self.page_bytes))
        if not _fits_in_leaf(entry, self.page_bytes):
            unit = JOIN_BYTES if entry.joinable else self.page_bytes
            run_bytes = _round_up(PAGE_HEADER_BYTES + place.padding + entry.data_bytes, unit)
            place.first_page, place.pages = self._pages, run_bytes // self.page_bytes
            self._pages += place.pages
        return place

    def _fill_leaves(self) -> list[list[tuple[int, _Place]]]:
        """Each leaf's values, with the offsets of their nodes, which fill it from its end."""
        leaves: list[list[tuple[int, _Place]]] = [[]]
        offset = self.page_bytes
        for place in sorted(self._places, key=lambda place: place.entry.key):
            offset = _node_offset(place, offset)
            if offset < PAGE_HEADER_BYTES + pages.OFFSET_BYTES * (len(leaves[-1]) + 1):
                leaves.append([])
                offset = _node_offset(place, self.page_bytes)
            leaves[-1].append((offset, place))
        return leaves

    def _group_children(self, level: list[tuple[bytes, int]]) -> list[list[tuple[bytes, int]]]:
        """Share out a level's pages, each with its first key, among the branches above them."""
        groups: list[list[tuple[bytes, int]]] = []
        room = 0
        for key, number in level:
            needed = pages.OFFSET_BYTES + pages.NODE_HEADER_BYTES + _round_up(len(key), 2)
            if needed > room:
                groups.append([])
                room = self.page_bytes - PAGE_HEADER_BYTES
            groups[-1].append((key, number))
            room -= needed
        # liblmdb aborts on a branch with one child.
        if len(groups[-1]) == 1:
            groups[-1].insert(0, groups[-2].pop())
        return groups

    def _add_branch(self, children: list[tuple[bytes, int]]) -> tuple[bytes, int]:
        """Returns its first key and its page number."""
        number, offset = self._pages, self.page_bytes
        nodes: list[tuple[int, bytes]] = []
        for key, child in children:
            # The first child takes whatever is below the second's key, and has none of its own.
            node = pages.branch_node(key if nodes else b"", child)
            offset -= _round_up(len(node), 2)
            nodes.append((offset, node))
        self._branches.append(pages.index_page(number, pages.BRANCH, self.page_bytes, nodes))
        self._pages += 1
        return children[0][0], number


def _node_offset(place: _Place, end: int) -> int:
    """The last offset at which a leaf's node would stop short of `end`."""
    before_data = pages.NODE_HEADER_BYTES + len(place.entry.key) + place.padding
    if place.pages:
        return end - _round_up(before_data - place.padding + pages.PAGE_NUMBER_BYTES, 2)
    return (end - place.entry.data_bytes) // _ALIGNMENT * _ALIGNMENT - before_data
