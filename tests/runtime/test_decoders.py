"""The searches from C, on other processors too."""

import numpy as np
import pytest
from c_programs import build, targets
from ctc_oracle import LETTERS, spoken
from samples import ROOT, write_lines

import lmstore
from lmstore.decode import CTCDecoder

SEGMENT = r"""
#include <stdio.h>
#include <string.h>
#include "lmstore.h"
int main(int argc, char **argv) {
    lms_model *model;
    lms_segmenter *segmenter;
    lms_span words[4];
    size_t count;
    if (argc != 3 || lms_open(argv[1], &model) || lms_segmenter_open(model, &segmenter) ||
        lms_segment(segmenter, argv[2], strlen(argv[2]), words, 4, &count)) return 1;
    for (int i = 0; i < 4; i++) {
        printf("%.*s|", (int)(words[i].end - words[i].begin), argv[2] + words[i].begin);
    }
    printf("%d", (int)count);
    lms_segmenter_close(segmenter);
    lms_close(model);
    return 0;
}
"""


@pytest.mark.parametrize("target", targets("gcc", "sanitized", "sanitized, 32 bits", "arm"))
def test_the_example_transcribes_frames(runtime, real, tmp_path, target):
    text = "the state of our union is strong said ada lovelace " * 40
    frames = spoken(text, noise=1.7)
    frames.tofile(tmp_path / "frames")
    example = build(ROOT / "examples/transcribe.c", runtime, tmp_path, target)
    arguments = real / "model.lms", write_lines(tmp_path / "labels", LETTERS), "ada lovelace"
    with (tmp_path / "frames").open() as stdin:
        rows = [line.split("\t") for line in example.run(*arguments, stdin=stdin).splitlines()]
    words, begins, ends, confidences = zip(*rows, strict=True)
    (best,) = CTCDecoder(lmstore.open(arguments[0]), LETTERS).decode(frames, ["ada lovelace"])
    assert lmstore.decode.word_errors(text.split(), words) < 20
    assert words == best.words
    assert np.array([begins, ends], int).T.tolist() == list(map(list, best.spans))
    assert list(map(float, confidences)) == pytest.approx(best.confidences, abs=0.02)


@pytest.mark.parametrize("target", targets("gcc", "sanitized", "arm"))
def test_segmenting(runtime, real, tmp_path, target):
    (tmp_path / "segment.c").write_text(SEGMENT)
    program = build(tmp_path / "segment.c", runtime, tmp_path, target)
    printed = program.run(real / "model.lms", "thepeople ofzanzibarknowit")
    assert printed == "the|people|of|zanzibar|6"
