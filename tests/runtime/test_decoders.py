"""The searches from C, on other processors too."""

import random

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


def random_arcs(rng, length):
    phrases = ["The", "of", "state of", "union", "our", "zzz", "", "<s> we"]
    return [
        (begin, min(begin + step, length), round(-rng.random(), 3), rng.choice(phrases))
        for begin in range(length)
        for step in (1, 1, 2)
    ]


def best_texts(model, arcs, length):
    """Each text's best score, by trying every path."""

    def paths(position):
        if position == length:
            yield 0, []
        for begin, end, score, phrase in arcs:
            words = phrase.replace("<s>", "").split()
            if begin == position:
                yield from ((score + rest, words + more) for rest, more in paths(end))

    best = {}
    for score, words in paths(0):
        text = " ".join(words)
        total = score + 0.5 * model.score(text) - 0.25 * len(words)
        best[text] = max(total, best.get(text, -np.inf))
    return best


@pytest.mark.parametrize("target", targets("gcc", "sanitized", "sanitized, 32 bits", "arm"))
@pytest.mark.parametrize("tokens", ["word", "char"])
def test_searching_a_lattice(runtime, real, trained, tmp_path, target, tokens):
    program = build(ROOT / "tests/runtime/search.c", runtime, tmp_path, target)
    model, rng = trained(real / "dev.txt", lowercase=True, tokens=tokens), random.Random(0)
    for cut, nbest in ((0, 1), (0, 40), (3, 1), (2, 5), (6, 5)):
        arcs = random_arcs(rng, 6)
        write_lines(tmp_path / "arcs", (" ".join(map(str, arc)) for arc in arcs))
        with (tmp_path / "arcs").open() as stdin:
            printed = program.run(model.path, *map(str, (6, cut, nbest)), stdin=stdin)
        expected, rows = best_texts(model, arcs, 6), list(map(str.split, printed.splitlines()))
        scores = [float(row[0]) for row in rows]
        assert scores == pytest.approx(sorted(expected.values())[::-1][:nbest], abs=1e-4)
        for score, logprob, *steps in rows:
            phrases = [arcs[3 * cut * int(step[0]) + int(step[2:])][3] for step in steps]
            text = " ".join(" ".join(phrases).replace("<s>", "").split())
            found = float(score), float(logprob)
            assert found == pytest.approx((expected[text], model.score(text)), abs=1e-4)
