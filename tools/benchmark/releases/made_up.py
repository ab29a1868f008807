"""Made-up emissions of real text, as a recogniser with many pieces might give them."""

import io
from pathlib import Path

import numpy as np
import sentencepiece
from bench import Bench
from ctc.data import kept, speech_lines
from ctc.utterances import Frames, Utterances

PIECES, LINES, LONGEST = 1024, 200, 200
# Every logit is normal noise, and the right one is raised. Greedy decoding then gets a quarter of
# the words wrong.
NOISE, BOOST = 2.0, 10.0
MOST_BLANKS = 3


def pieces(bench: Bench, text: Path) -> Path:
    """The file of emissions of some test sentences, in pieces that were learnt from `text`."""

    def made() -> Utterances:
        tokenizer, rng = _tokenizer(text), np.random.default_rng(0)
        lines = [line for line in speech_lines(bench, "test") if len(line) <= LONGEST]
        references = rng.choice(lines, LINES, replace=False).tolist()
        emissions = [_frames(ids, rng) for ids in tokenizer.encode(references)]
        return Utterances([*map(tokenizer.id_to_piece, range(PIECES)), ""], references, emissions)

    return kept(bench.ctc_folder / "pieces.test.npz", made)


def _tokenizer(text: Path) -> sentencepiece.SentencePieceProcessor:
    model = io.BytesIO()
    sentencepiece.SentencePieceTrainer.train(
        input=text,
        model_writer=model,
        model_type="bpe",
        vocab_size=PIECES,
        character_coverage=1,
        bos_id=-1,
        eos_id=-1,
        num_threads=1,
        minloglevel=2,
    )
    return sentencepiece.SentencePieceProcessor(model_proto=model.getvalue())


def _frames(ids: list[int], rng: np.random.Generator) -> Frames:
    """One frame for each piece, and then a few for the blank, which is the last label."""
    path = [label for each in ids for label in (each, *[PIECES] * rng.integers(1, MOST_BLANKS + 1))]
    logits = rng.normal(0, NOISE, (len(path), PIECES + 1)).astype(np.float32)
    logits[np.arange(len(path)), path] += BOOST
    return logits - np.log(np.exp(logits).sum(axis=1, keepdims=True))
