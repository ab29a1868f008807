"""Raw prose: its speed and its vocabulary, its sentence ends, and its worth to a recogniser."""

import json
import re
import subprocess
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from bench import Bench
from ctc.utterances import Utterances
from measure import Row, at_most, duration, megabytes, race_commands
from speech.data import TITLES, emissions

import lmstore
from lmstore.decode import CTCDecoder
from prose import sentence_ends

ORDER = 4
# A word with a mark at either end.
STUCK = re.compile(r"[\W_].*[^\W_]|[^\W_].*[\W_]$")


def run(bench: Bench) -> Iterator[Row]:
    yield from _training(bench, bench.prose)
    if bench.sentences_folder:
        yield from _sentence_ends(bench)
    else:
        yield Row("some rows skipped: pass --sentences FOLDER", "")
    if bench.speech and (script := bench.speech / "plain-text").exists():
        yield from _word_errors(bench, script, bench.prose)
    else:
        yield Row("some rows skipped: pass --speech FOLDER, with a script `plain-text` in it", "")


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


def _word_errors(bench: Bench, script: Path, raw: Path) -> Iterator[Row]:
    sets = list(map(Utterances.load, emissions(bench, "test")))
    labels, scripted = bench.folder / "labels.json", bench.folder / "scripted.txt"
    labels.write_text(json.dumps(sets[0].labels))
    with raw.open("rb") as text, scripted.open("wb") as output:
        subprocess.run([sys.executable, script], stdin=text, stdout=output, check=True)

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
