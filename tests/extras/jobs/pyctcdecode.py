"""Decode with pyctcdecode's search and an lmstore model, as docs/decoding.md does."""

import math
import multiprocessing
from pathlib import Path

from emissions import LABELS
from job_support import ORACLE, assert_close, assert_equal, train
from misheard import EMISSIONS as WITH_LAST_SPACE
from misheard import HEARD, SPOKEN

from lmstore.compat.pyctcdecode.original import BeamSearchDecoderCTC, build_ctcdecoder

# After a last space, pyctcdecode scores an empty word.
EMISSIONS = WITH_LAST_SPACE[:-2]

assert_equal(build_ctcdecoder(LABELS).decode(EMISSIONS), HEARD)

decoder = build_ctcdecoder(LABELS, train(), alpha=1, beta=0)
text, _, _, acoustic, total = decoder.decode_beams(EMISSIONS)[0]
assert_equal(text, SPOKEN)
assert_close([total - acoustic], [sum(ORACLE.scores(SPOKEN)) * math.log(10)])

with multiprocessing.get_context("fork").Pool(2) as pool:
    assert_equal(decoder.decode_batch(pool, [EMISSIONS] * 2), [SPOKEN] * 2)

(saved := Path("saved")).mkdir()
decoder.save_to_dir(saved)
assert_equal(BeamSearchDecoderCTC.load_from_dir(saved).decode(EMISSIONS), SPOKEN)
