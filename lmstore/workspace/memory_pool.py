"""Keep the blocks of large columns in memory while there is room, and the rest in their files."""

import threading
import weakref
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from lmstore.binding.huge_pages import huge_page_memory
from lmstore.workspace.scratch import Scratch, by_block

_BLOCK_BYTES = 1 << 19

Block = NDArray[np.uint8]


class MemoryPool:
    """Lends out blocks, up to `size` bytes in all. Those that come back are lent again first, since
    memory that the process has not yet touched costs about as much as a file does."""

    def __init__(self, size: int) -> None:
        self.size, self.lock = size, threading.Lock()
        self._untouched: Block | None = None
        self._returned: list[Block] = []

    def lend(self, zeroed: bool) -> Block | None:
        """A block, or None if all are lent. The caller holds the lock."""
        if self._returned:
            block = self._returned.pop()
            if zeroed:
                block.fill(0)
            return block
        if self._untouched is None:
            self._untouched = np.empty(0, np.uint8)
            with suppress(MemoryError):
                self._untouched = np.frombuffer(huge_page_memory(self.size), np.uint8)
        block, self._untouched = self._untouched[:_BLOCK_BYTES], self._untouched[_BLOCK_BYTES:]
        return block if len(block) == _BLOCK_BYTES else None

    def take_back(self, blocks: dict[int, Block | None]) -> None:
        """It takes no lock, since the garbage collector may call it from inside `lend`."""
        while blocks:
            if (block := blocks.popitem()[1]) is not None:
                self._returned.append(block)


class PooledScratch:
    """Bytes in a pool's blocks. Those that it has no room for go to `file`, at their own place."""

    def __init__(self, pool: MemoryPool, file: Scratch) -> None:
        self._pool, self._file = pool, file
        # None for a block that is in the file. The first always is, so small columns borrow none.
        self._blocks: dict[int, Block | None] = {0: None}
        weakref.finalize(self, pool.take_back, self._blocks)

    def read_into(self, buffer: memoryview, position: int) -> None:
        for number, offset, part in by_block(buffer, position, _BLOCK_BYTES):
            if (block := self._blocks.get(number)) is None:
                self._file.read_into(part, number * _BLOCK_BYTES + offset)
            else:
                # Unlike a memoryview, numpy copies without the interpreter's lock.
                np.frombuffer(part, np.uint8)[:] = block[offset : offset + len(part)]

    def write(self, data: memoryview, position: int) -> None:
        for number, offset, part in by_block(data, position, _BLOCK_BYTES):
            with self._pool.lock:
                if number not in self._blocks:
                    self._blocks[number] = self._pool.lend(zeroed=len(part) < _BLOCK_BYTES)
            if (block := self._blocks[number]) is None:
                self._file.write(part, number * _BLOCK_BYTES + offset)
            else:
                block[offset : offset + len(part)] = np.frombuffer(part, np.uint8)

    def clear(self) -> None:
        self._pool.take_back(self._blocks)
        self._file.clear()
