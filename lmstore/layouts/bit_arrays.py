"""Arrays of numbers of one width in bits."""

import numpy as np

from lmstore.workspace.column import Array, chunks


def pack_bits(values: Array, width: int) -> Array:
    """uint32 values end to end, low bits first, with eight spare bytes for a reader's loads."""
    parts = []
    for where in chunks(len(values)):
        bits = np.unpackbits(values[where].view(np.uint8).reshape(-1, 4), 1, width, "little")
        parts.append(np.packbits(bits, bitorder="little"))
    return np.concatenate([*parts, np.zeros(8, np.uint8)])


def unpack_bits(data: memoryview, count: int, width: int) -> Array:
    packed, values = np.frombuffer(data, np.uint8), np.empty(count, np.uint32)
    for where in chunks(count):
        size = where.stop - where.start
        bits = np.unpackbits(
            packed[where.start * width // 8 :][: size * width // 8 + 1], bitorder="little"
        )
        rows = np.pad(bits[: size * width].reshape(size, width), ((0, 0), (0, 32 - width)))
        values[where] = np.packbits(rows, bitorder="little").view(np.uint32)
    return values
