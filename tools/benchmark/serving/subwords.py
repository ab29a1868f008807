"""Subword models and filtering, against SentencePiece glued to KenLM."""

import json
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import kenlm
import numpy as np
import sentencepiece
from bench import ORDER, Bench
from measure import Row, cost, faster, race, race_commands, warm

import lmstore

PIECES, LINES_A_DOCUMENT, COPIES = 32_000, 10, 10

ENCODE = """
import itertools, sys, sentencepiece
processor = sentencepiece.SentencePieceProcessor(model_file=sys.argv[1])
with open(sys.argv[2], encoding="utf-8") as text, open(sys.argv[3], "w", encoding="utf-8") as out:
    while lines := [line.rstrip("\\n") for line in itertools.islice(text, 10_000)]:
        out.writelines(" ".join(pieces) + "\\n" for pieces in processor.encode(lines, out_type=str))
"""
LOOP = """
import json, sys, kenlm, sentencepiece
model = kenlm.Model(sys.argv[1])
processor = sentencepiece.SentencePieceProcessor(model_file=sys.argv[2])
with open(sys.argv[3]) as records, open(sys.argv[4], "w") as out:
    for record in map(json.loads, records):
        total = tokens = 0
        for line in record["text"].split("\\n"):
            pieces = processor.encode(line, out_type=str)
            total, tokens = total + model.score(" ".join(pieces)), tokens + len(pieces) + 1
        record["perplexity"] = 10 ** (-total / tokens)
        out.write(json.dumps(record) + "\\n")
"""


def run(bench: Bench) -> Iterator[Row]:
    folder = bench.folder / "subwords"
    folder.mkdir(exist_ok=True)
    for kind in ("unigram", "bpe"):
        tokenizer = trained_tokenizer(bench, folder, kind)
        yield from training(bench, folder, tokenizer, kind)
        yield from queries(bench, folder, tokenizer)
        yield from filtering(bench, folder, tokenizer)


def trained_tokenizer(bench: Bench, folder: Path, kind: str) -> Path:
    if not (folder / f"{kind}.model").exists():
        sentencepiece.SentencePieceTrainer.train(
            sentence_iterator=iter(bench.train.read_text("utf-8").splitlines()[::8]),
            model_prefix=str(folder / kind),
            model_type=kind,
            vocab_size=PIECES,
            byte_fallback=True,
            minloglevel=2,
        )
    return folder / f"{kind}.model"


def training(bench: Bench, folder: Path, tokenizer: Path, kind: str) -> Iterator[Row]:
    pieces, arpa = folder / "pieces.txt", folder / "m.arpa"
    flags = "-o", folder / "m.lms", "--order", ORDER, "--tokenizer", tokenizer
    ours, peer = race_commands(
        lambda: bench.lmstore("train", bench.train, *flags),
        lambda: (
            cost(sys.executable, "-c", ENCODE, tokenizer, bench.train, pieces)
            + bench.lmplz(arpa, text=pieces)
            + bench.build_binary(arpa, "probing", folder / "m.bin")
        ),
    )
    for path in (pieces, arpa):
        path.unlink()
    what = f"{kind}: raw text to a model, against encoding, lmplz and build_binary"
    yield faster(what, ours.seconds, peer.seconds, 4)


def queries(bench: Bench, folder: Path, tokenizer: Path) -> Iterator[Row]:
    model, peer = lmstore.open(folder / "m.lms"), kenlm.Model(str(folder / "m.bin"))
    processor = sentencepiece.SentencePieceProcessor(model_file=str(tokenizer))
    for whose, scorer in {
        "KenLM's file with `tokenizer=`": lmstore.open(folder / "m.bin", tokenizer=tokenizer),
        "the model that we trained": model,
    }.items():
        worst = max(
            abs(ours[1] - its[0])
            for line in bench.lines[::4]
            for ours, its in zip(
                scorer.score_words(line),
                peer.full_scores(" ".join(processor.encode(line, out_type=str))),
                strict=True,
            )
        )
        what = f"a token's log10, furthest off KenLM's: {whose}"
        yield Row(what, f"{worst:.1e}", "", "", "1e-4", worst <= 1e-4)

    stream, states = lmstore.TokenPredictor(model), []
    for line in bench.lines[::500]:
        for token in processor.encode(line):
            states.append(stream.state)
            stream.feed(token)
        stream.reset()
    logits = np.random.default_rng(0).normal(size=PIECES).astype(np.float32)

    def distributions() -> None:
        for state in states:
            stream.ids.logprobs(state)

    def softmaxes() -> None:
        for _ in states:
            powers = np.exp(logits - logits.max())
            powers /= powers.sum()

    times = race(distributions, softmaxes, per=len(states))
    yield faster("the next distribution, against a float32 softmax", *times, 1)


def filtering(bench: Bench, folder: Path, tokenizer: Path) -> Iterator[Row]:
    records, output = folder / "documents.jsonl", folder / "out.jsonl"
    lines = bench.lines * COPIES
    with records.open("w", encoding="utf-8") as file:
        for at in range(0, len(lines), LINES_A_DOCUMENT):
            print(
                json.dumps({"id": at, "text": "\n".join(lines[at : at + LINES_A_DOCUMENT])}),
                file=file,
            )
    warm(folder / "m.lms", folder / "m.bin")
    command = partial(bench.lmstore, "filter", folder / "m.lms", records, "-o", output, "--threads")
    peer, one, two = race_commands(
        partial(cost, sys.executable, "-c", LOOP, folder / "m.bin", tokenizer, records, output),
        partial(command, 1),
        partial(command, 2),
    )
    yield faster("`filter` on one core, against the loop", one.seconds, peer.seconds, 1.4)
    yield faster("`filter` on two cores, against the loop", two.seconds, peer.seconds, 2.5)
