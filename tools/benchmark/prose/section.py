"""Raw prose: its speed and its vocabulary, its sentence ends, and its worth to a recogniser."""

import json
import re
import subprocess
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from bench import Bench, tool
from ctc.utterances import Utterances
from measure import Row, at_most, duration, megabytes, race_commands

import lmstore
from lmstore.decode import CTCDecoder
from lmstore.text.compression import read_chunks
from prose import sentence_ends

ORDER = 4
TITLES = {"Mr.": "mister", "Mrs.": "missus", "Dr.": "doctor", "St.": "saint"}
# A word with a mark at either end.
STUCK = re.compile(r"[\W_].*[^\W_]|[^\W_].*[\W_]$")


def run(bench: Bench) -> Iterator[Row]:
    raw = _raw_text(bench)
    yield from _training(bench, raw)
    yield from _sentence_ends(bench) if bench.sentences_folder else [_skipped("--sentences")]
    yield from _word_errors(bench, bench.speech, raw) if bench.speech else [_skipped("--speech")]


def _skipped(flag: str) -> Row:
    return Row(f"some rows skipped: pass {flag} FOLDER", "")


def _raw_text(bench: Bench) -> Path:
    """The books of --speech, or else the State of the Union addresses, in one plain file."""
    path = bench.folder / "prose.txt"
    with path.open("wb") as file:
        if not bench.speech:
            file.write("\n\n".join(tool("speeches").raw_addresses()).encode())
        for book in sorted((bench.speech / "books").iterdir()) if bench.speech else ():
            file.writelines(read_chunks(book))
    return path


def _training(bench: Bench, raw: Path) -> Iterator[Row]:
    model, plain, tokenised = (bench.folder / name for name in ("prose.lms", "plain.lms", "split"))
    with_prose = partial(bench.lmstore, "train", raw, "-o", model, "--order", ORDER, "--prose")
    with_prose()
    with lmstore.open(model) as opened, raw.open(encoding="utf-8") as lines:
        sentences = (tokens for line in lines for tokens in opened.tokenize(line))
        tokenised.write_text("".join(" ".join(tokens) + "\n" for tokens in sentences), "utf-8")
    without = partial(bench.lmstore, "train", tokenised, "-o", plain, "--order", ORDER)
    ours, before = race_commands(with_prose, without, rounds=5)
    what = "raw text to a model, against the same text already split"
    yield at_most(what, ours.seconds, 1.6 * before.seconds, duration, before.seconds)
    costs = (command("--memory", "256M").peak_bytes for command in (with_prose, without))
    yield Row("peak memory of each, with `--memory 256M`", *map(megabytes, costs))
    bench.lmstore("train", raw, "-o", plain, "--order", 1)
    stuck, unsplit = map(_stuck_share, (model, plain))
    what = "words with a mark stuck to them, against training without `--prose`"
    yield Row(what, f"{stuck:.2%}", f"{unsplit:.1%}", "", "1%", stuck < 0.01)
    yield _table_row("the table of `--prose`", model)


def _stuck_share(path: Path) -> float:
    words = list(lmstore.open(path).vocab)[3:]
    return sum(map(bool, map(STUCK.match, words))) / len(words)


def _table_row(what: str, path: Path) -> Row:
    return at_most(
        what, lmstore.info(path)["parts"]["text"], 4000, lambda size: f"{size / 1e3:.1f} kB"
    )


def _sentence_ends(bench: Bench) -> Iterator[Row]:
    for path in sorted(bench.sentences_folder.glob("*.txt")):
        gold, language = sentence_ends.paragraphs(path), path.stem
        texts = [sentence_ends.joined(sentences, language) for sentences in gold]
        splitters = [
            sentence_ends.ours(texts, bench.folder),
            sentence_ends.punkt(texts),
            sentence_ends.helped_punkt(texts),
        ]
        # The rules were worked out on the first part.
        for part, name in ((gold, "all"), (gold[3 * len(gold) // 10 :], "the last 70%")):
            ours, peer, helped = (sentence_ends.f_score(each, part, language) for each in splitters)
            what = f"F-score of sentence ends, `{language}`, {name}, against Punkt"
            figures = f"{ours:.4f}", f"{peer:.4f}", f"{helped:.4f} with help"
            yield Row(what, *figures, "more, and 0.98", ours > max(peer, 0.98))


def _word_errors(bench: Bench, speech: Path, raw: Path) -> Iterator[Row]:
    sets = [Utterances.load(speech / f"test-{name}.npz") for name in ("clean", "noisy")]
    labels, scripted = bench.folder / "labels.json", bench.folder / "scripted.txt"
    labels.write_text(json.dumps(sets[0].labels))
    with raw.open("rb") as text, scripted.open("wb") as output:
        subprocess.run(
            [sys.executable, speech / "plain-text"], stdin=text, stdout=output, check=True
        )

    def errors(text: Path, name: str, **options: object) -> float:
        path = bench.folder / f"{name}.lms"
        with warnings.catch_warnings(action="ignore", category=lmstore.ModelWarning):
            lmstore.train(text, path, ORDER, **options)
        decoder = CTCDecoder(path, sets[0].labels)
        rates = [
            each.error_rate([decoder.decode(frames)[0].text for frames in each.emissions])
            for each in sets
        ]
        sizes = [len(each.words) for each in sets]
        return sum(rate * size for rate, size in zip(rates, sizes, strict=True)) / sum(sizes)

    by_script = errors(scripted, "scripted")
    for what, name, options in (
        ("`--labels` and four replacements", "labels", {"labels": labels, "replace": TITLES}),
        (
            "the same with `--language en`",
            "numbers",
            {"labels": labels, "replace": TITLES, "language": "en"},
        ),
    ):
        rate = errors(raw, name, **options)
        yield at_most(
            f"word errors, {what}, against a script",
            rate,
            1.02 * by_script,
            "{:.2%}".format,
            by_script,
        )
        yield _table_row(f"the table of {what}", bench.folder / f"{name}.lms")
    rate = errors(raw, "unprepared")
    yield Row(
        "word errors, raw text with no flag, against the script",
        f"{rate:.2%}",
        f"{by_script:.2%}",
        f"{rate / by_script:.2f} of it",
    )
