"""The bytes of each kind of page in an LMDB 0.9 file. See formats/store.md."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from lmstore.store.format import PAGE_HEADER_BYTES

HEADER_PAGES = 2
BRANCH, LEAF, _OVERFLOW, _META = 1, 2, 4, 8
NODE_HEADER_BYTES = 8
# An index page lists its nodes' offsets, and a leaf names a large value by its first page.
OFFSET_BYTES, PAGE_NUMBER_BYTES = 2, 8

_MAGIC, _DATA_VERSION = 0xBEEFC0DE, 1
_NO_PAGE = (1 << 64) - 1
_LARGE_VALUE = 1
# MDB_NOSUBDIR, and MDB_INTEGERKEY for the tree of free pages.
_ENVIRONMENT_FLAGS = 0x4000 | 0x08
# The map that liblmdb is told to make is whole pages on any system.
_MAP_UNIT = 1 << 20

# Number, flags, and the two ends of the free space.
_INDEX_HEADER = struct.Struct("<Q2xHHH")
# Number, flags, and the pages in the run.
_RUN_HEADER = struct.Struct("<Q2xHI")
# Magic, data version and map size.
_ENVIRONMENT = struct.Struct("<II8xQ")
# The page size and flags, which only the first tree has, then the fields of a Tree.
_TREE = struct.Struct("<IHHQQQQQ")
_NODE = struct.Struct("<IHH")


class Tree(NamedTuple):
    """What a header page says of a B-tree."""

    depth: int = 0
    branch_pages: int = 0
    leaf_pages: int = 0
    overflow_pages: int = 0
    entries: int = 0
    root: int = _NO_PAGE


def header_pages(page_bytes: int, pages: int, tree: Tree) -> bytes:
    """The start of a file of `pages` pages, none of them free. Both headers name the tree."""
    map_bytes = -(-pages * page_bytes // _MAP_UNIT) * _MAP_UNIT
    shared = (
        _ENVIRONMENT.pack(_MAGIC, _DATA_VERSION, map_bytes)
        + _TREE.pack(page_bytes, _ENVIRONMENT_FLAGS, *Tree())
        + _TREE.pack(0, 0, *tree)
    )
    # liblmdb looks for transaction n in header n % 2.
    return b"".join(
        (_RUN_HEADER.pack(n, _META, 0) + shared + struct.pack("<QQ", pages - 1, n)).ljust(
            page_bytes, b"\0"
        )
        for n in range(HEADER_PAGES)
    )


def run_header(number: int, pages: int) -> bytes:
    """What comes before a large value, in the first of its pages."""
    return _RUN_HEADER.pack(number, _OVERFLOW, pages)


def index_page(
    number: int, kind: int, page_bytes: int, nodes: Sequence[tuple[int, bytes]]
) -> bytearray:
    """A branch or a leaf. `nodes` has each one's offset and bytes, in the order of their keys."""
    page, offsets = bytearray(page_bytes), [offset for offset, _ in nodes]
    end_of_list = PAGE_HEADER_BYTES + OFFSET_BYTES * len(nodes)
    _INDEX_HEADER.pack_into(page, 0, number, kind, end_of_list, min(offsets))
    struct.pack_into(f"<{len(nodes)}H", page, PAGE_HEADER_BYTES, *offsets)
    for offset, node in nodes:
        page[offset : offset + len(node)] = node
    return page


def branch_node(key: bytes, child: int) -> bytes:
    return _NODE.pack(child & 0xFFFFFFFF, child >> 32, len(key)) + key


def small_value_node(key: bytes, value: bytes) -> bytes:
    return _NODE.pack(len(value), 0, len(key)) + key + value


def large_value_node(key: bytes, length: int, first_page: int) -> bytes:
    return _NODE.pack(length, _LARGE_VALUE, len(key)) + key + struct.pack("<Q", first_page)


def most_node_bytes(page_bytes: int) -> int:
    """liblmdb can only split a page if any two nodes would fit in one."""
    return (page_bytes - PAGE_HEADER_BYTES) // 4 * 2 - OFFSET_BYTES
