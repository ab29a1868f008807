"""The time and private memory that a CTC decoder takes to make, and over a long stream."""

import json
from collections.abc import Iterator

import numpy as np
from measure import Row, at_most, duration, megabytes, python

from ctc.ours import Ours

HOUR, CHUNK = 180_000, 25  # frames, at 50 a second
PROCESSES = 5
# What counts as flat, given the noise of a clock and of an allocator.
MOST_SLOWDOWN, MOST_GROWTH = 1.2, 0.5e6

PRELUDE = """
import json, sys, time, numpy
from lmstore.decode import CTCDecoder
def private():
    return 1024 * int(open("/proc/self/status").read().partition("RssAnon:")[2].split()[0])
model, (labels, settings), frames = sys.argv[1], json.loads(sys.argv[2]), numpy.load(sys.argv[3])
"""
# A few frames are decoded too, so that nothing can hide by being made at first use.
MAKE = """
before, started = private(), time.perf_counter()
decoder = CTCDecoder(model, labels, **settings)
decoder.decode(frames[:10])
print(time.perf_counter() - started, private() - before)
"""
STREAM = f"""
stream = CTCDecoder(model, labels, **settings).stream()
for tenth in range(10):
    started = time.perf_counter()
    for start in range(0, len(frames), {CHUNK}):
        stream.push(frames[start : start + {CHUNK}])
        stream.partial
    print((time.perf_counter() - started) / len(frames), private())
"""


def rows(ours: Ours) -> Iterator[Row]:
    task, path = ours.task, ours.task.stem.with_suffix(".npy")
    # Every tenth of the hour has the same frames, so only the stream's age can tell them apart.
    gap = task.test.space_frame
    joined = np.concatenate([part for frames in task.test.emissions for part in (frames, gap)])
    np.save(path, np.resize(joined, (HOUR // 10, len(task.labels))))
    arguments = task.model, json.dumps([task.labels, vars(ours.decoder.settings)]), path

    def medians(code: str) -> list[float]:
        printed = [python(PRELUDE + code, *arguments).split() for _ in range(PROCESSES)]
        return np.median(np.array(printed, float), axis=0).tolist()

    elapsed, private = medians(MAKE)
    yield at_most(f"making a decoder, {len(task.vocabulary):,} words", elapsed, 50e-3, duration)
    yield at_most("private memory of that", private, 10e6, megabytes)
    first_time, first_size, *_, last_time, last_size = medians(STREAM)
    yield Row(
        f"a stream of {HOUR:,} frames, last tenth against first: time a frame",
        duration(last_time),
        duration(first_time),
        f"{last_time / first_time:.2f} of it",
        f"{MOST_SLOWDOWN}",
        last_time / first_time <= MOST_SLOWDOWN,
    )
    yield Row(
        "the same, the process's private memory",
        megabytes(last_size),
        megabytes(first_size),
        f"{(last_size - first_size) / 1e6:+.2f} MB",
        f"+{megabytes(MOST_GROWTH)}",
        last_size - first_size <= MOST_GROWTH,
    )
