"""Where an LMDB 0.9 file keeps each value.

The library trusts the file and dies on a damaged one, and it touches every page of a value
that it finds. This walk checks each step, and reads the index pages alone.
"""

import os
import struct

from lmstore.store.format import PAGE_HEADER_BYTES

_MAGIC = 0xBEEFC0DE
# Magic, data version, page size, the main tree's root, the last page, the transaction.
_META = struct.Struct("<16xII16xI44x40xQQQ")
# Number, flags, the end of the node pointers.
_PAGE = struct.Struct("<Q2xHH2x")
# A value's length or a child's page, flags, the key's length.
_NODE = struct.Struct("<IHH")
_BRANCH, _LEAF, _LARGE_VALUE = 1, 2, 1
_NO_PAGE = (1 << 64) - 1


class NotLmdbError(Exception):
    pass


class DamageError(Exception):
    pass


def has_lmdb_magic(head: bytes) -> bool:
    return head[16:20] == struct.pack("<I", _MAGIC)


def locate_values(fd: int) -> dict[bytes, tuple[int, int]]:
    """The offset and length of every value, all inside the file."""
    size = os.fstat(fd).st_size
    page_size, root, last_page = _newest_header(fd, size)
    if size < (expected := (last_page + 1) * page_size):
        raise DamageError(f"it is truncated, {size:,} bytes of {expected:,}")
    values = {}
    waiting, visited = [] if root == _NO_PAGE else [root], set()
    try:
        while waiting:
            number = waiting.pop()
            if number > last_page or number in visited:
                raise struct.error
            visited.add(number)
            page = os.pread(fd, page_size, number * page_size)
            own_number, kind, end = _PAGE.unpack_from(page)
            if own_number != number or not kind & (_BRANCH | _LEAF):
                raise struct.error
            for (node,) in struct.iter_unpack("<H", page[_PAGE.size : end]):
                length, flags, key_length = _NODE.unpack_from(page, node)
                if kind & _BRANCH:
                    waiting.append(length | flags << 32)
                    continue
                after_key = node + _NODE.size + key_length
                offset = number * page_size + after_key
                if flags & _LARGE_VALUE:
                    (first_page,) = struct.unpack_from("<Q", page, after_key)
                    offset = first_page * page_size + PAGE_HEADER_BYTES
                if offset + length > size:
                    raise struct.error
                values[page[node + _NODE.size : after_key]] = offset, length
    except struct.error:
        raise DamageError(f"its index is damaged at page {number}") from None
    return values


def _newest_header(fd: int, size: int) -> tuple[int, int, int]:
    first = os.pread(fd, _META.size, 0)
    if not has_lmdb_magic(first):
        raise NotLmdbError
    if len(first) < _META.size:
        raise DamageError(f"it is truncated, at {size} bytes")
    _, version, page_size, *_ = _META.unpack(first)
    if version != 1:
        raise NotLmdbError
    if page_size not in [1 << bits for bits in range(9, 17)]:
        raise DamageError("its header is damaged")
    if size < 2 * page_size:
        raise DamageError(f"it is truncated, at {size:,} bytes")
    headers = [_META.unpack(first), _META.unpack(os.pread(fd, _META.size, page_size))]
    *_, root, last_page, _ = max(headers, key=lambda header: header[-1])
    return page_size, root, last_page
