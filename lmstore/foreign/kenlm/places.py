"""Pass over one order of a KenLM file, without keeping its pages in memory."""

from collections.abc import Iterator

import numpy as np

from lmstore.binding.kenlm_file import KenLMFile
from lmstore.workspace.column import Array, chunks


def read_places(source: KenLMFile, depth: int, count: int) -> Iterator[tuple[Array, Array]]:
    """The first `count` places, a part at a time, as the arrays that `KenLMReader.read` fills."""
    reader = source.reader()
    for where in chunks(count):
        shape = where.stop - where.start, 2
        links, values = np.empty(shape, np.uint64), np.empty(shape, np.float32)
        reader.read(depth, where.start, links, values)
        source.release()
        yield links, values
