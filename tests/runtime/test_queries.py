"""The exported C, on every target, against the reader that was written from the specification."""

import struct

import kenlm
import numpy as np
import pytest
from c_programs import build, targets
from expected import CUT_VOCABULARY
from kenlm_binaries import build_binary, write_arpas
from manifests import manifest_of, read_values, write_signed
from read_store import Reader
from samples import ROOT, arrays, random_text, write_lines

import lmstore
from lmstore.store.writer import write_store

pytestmark = CUT_VOCABULARY

GOLDEN = ROOT / "formats/golden"
CORPUS = [line for line in (GOLDEN / "corpus.txt").read_text("utf-8").splitlines() if line]
NOT_A_MODEL, TRUNCATED, DAMAGED, VERSION, UNSUPPORTED = range(4, 9)


@pytest.fixture(scope="module", params=targets())
def target(request):
    return request.param


@pytest.fixture(scope="module")
def query(target, runtime, tmp_path_factory):
    return build(ROOT / "tests/runtime/query.c", runtime, tmp_path_factory.mktemp("c"), target)


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    """Each with lines to ask about. The compact ones have most of their words in the trie alone."""
    folder, text = tmp_path_factory.mktemp("models"), random_text(0, 2500, words=6000)
    lines = [*text[:6], *random_text(1, 6, words=7000), " ".join(text[:90])]
    shapes = {
        "fast": {},
        "compact": {"layout": "compact"},
        "tiny": {"layout": "tiny"},
        "small": {"max_size": "25KB"},
    }
    for name, options in shapes.items():
        lmstore.train(text, folder / f"{name}.lms", 5, **options)
    found = {folder / f"{name}.lms": lines for name in shapes}
    golden = [*CORPUS[:8], "the zebra waits at the north oven", ""]
    return found | {
        GOLDEN / f"{name}.lms": golden
        for name in ("v1-fast", "v1-compact", "v1-compact-4bit", "v2-tiny", "v2-tiny-truncated")
    }


def as_float(bits):
    return struct.unpack(">f", bytes.fromhex(bits))[0]


def assert_right(printed, path, lines):
    reader, model = Reader(path), lmstore.open(path)
    facts, words, *answers = [line.split() for line in printed.splitlines()]
    spellings = [bytes.fromhex(word).decode() for word in words[1:]]
    assert facts[:6] == ["model", str(model.order), str(reader.size), "0", "0", "0"]
    assert [reader.lookup(word.encode()) for word in spellings] == list(range(reader.size))
    for line, scores, *tops in zip(lines, *(answers[at::3] for at in range(3)), strict=True):
        assert [as_float(score[:8]) for score in scores[1:]] == reader.scores(line)
        first, second, *_ = [*line.split(), "</s>", ""] if line.count(" ") else [line or "</s>", ""]
        # query.c has checked these against `lms_advance`, word by word.
        logprobs = model.logprobs(model.advance(model.start(), first)[1])
        ranked = [i for i in np.argsort(-logprobs, kind="stable") if i != 1]
        for top, prefix in zip(tops, (b"", second.encode()[:2]), strict=True):
            best = [i for i in ranked if spellings[i].encode().startswith(prefix)][:5]
            found = [entry.split(":") for entry in top[1:]]
            assert [(bytes.fromhex(word).decode(), as_float(bits)) for word, bits in found] == [
                (spellings[i], logprobs[i]) for i in best
            ]


def test_every_query(query, models, tmp_path):
    for path, lines in models.items():
        text = write_lines(tmp_path / "text", lines)
        printed = query.run("path", path, text)
        assert_right(printed, path, lines)
        assert query.run("memory", path, text) == query.run("prepared", path, text) == printed


def test_text_rules_are_reported(query, trained, tmp_path):
    model = trained(CORPUS, 2, tokens="char", lowercase=True, normalize="NFKC")
    printed = query.run("path", model.path, write_lines(tmp_path / "text", []))
    assert printed.split()[3:6] == ["1", "1", "3"]


def test_refusals(query, target, tmp_path):
    whole, bad = (GOLDEN / "v1-fast.lms").read_bytes(), tmp_path / "bad.lms"
    values = read_values(GOLDEN / "v1-fast.lms")

    def answer(path):
        return query.run("path", path, GOLDEN / "queries.txt").split(maxsplit=2)

    for data, status in {
        b"": NOT_A_MODEL,
        b"text\n" * 99: NOT_A_MODEL,
        whole[:-1]: TRUNCATED,
    }.items():
        bad.write_bytes(data)
        assert answer(bad)[:2] == ["refused", str(status)]
    for change, status in (({"version": 99}, VERSION), ({"text": {"tokens": "x"}}, UNSUPPORTED)):
        assert answer(write_signed(bad, values, manifest_of(values) | change))[1] == str(status)
    bad.write_bytes(whole.replace(b"<unk><s>", b"<UNK><s>"))
    assert answer(bad) == ["unsound", str(DAMAGED), "vocabulary/spellings fails its checksum\n"]
    if "no files" not in target:
        assert answer(tmp_path / "absent")[:2] == ["refused", "3"]


def test_split_arrays(query, target, models, tmp_path):
    """They are mapped end to end where a system can, and only there does the writer split any."""
    (path, lines), split = next(iter(models.items())), tmp_path / "split.lms"
    parts = {name: np.frombuffer(data, np.uint8) for name, data in arrays(path).items()}
    write_store(split, manifest_of(read_values(path)), parts, piece_bytes=1 << 16)
    copied = sum(len(part) for part in parts.values() if len(part) > 1 << 16)
    text = write_lines(tmp_path / "text", lines[:3])
    facts, answers = query.run("memory", path, text).split("\n", 1)
    assert (int(facts.split()[-1]), copied > 0) == (0, True)
    maps = target not in ("windows", "plain C", "small, with no files")
    for way, expected in (("path", 0 if maps else copied), ("memory", copied)):
        facts, found = query.run(way, split, text).split("\n", 1)
        assert (int(facts.split()[-1]), found) == (expected, answers)
    if target == "arm64":
        with_large_pages = query._replace(
            command=[query.command[0], "-p", "65536", query.command[1]]
        )
        assert with_large_pages.run("path", split, text).split()[6] == "0"


@pytest.fixture(scope="module")
def kenlm_files(tmp_path_factory):
    arpa = write_arpas(random_text(0, 300, words=200), tmp_path_factory.mktemp("kenlm"), 4)
    return [build_binary(arpa, form) for form in ("probing", "rest", "trie", "both")]


def test_kenlm_files(query, target, kenlm_files, tmp_path):
    lines = [*random_text(0, 6, words=200), *random_text(1, 6, words=300)]
    text = write_lines(tmp_path / "text", lines)
    for path in kenlm_files:
        printed, peer = query.run("memory", path, text), kenlm.Model(str(path))
        if "no files" in target:
            assert printed.split()[:2] == ["refused", str(NOT_A_MODEL)]
            continue
        for line, scores in zip(lines, printed.splitlines()[2::3], strict=True):
            expected = [logprob for logprob, _, _ in peer.full_scores(line)]
            assert [as_float(score[:8]) for score in scores.split()[1:]] == expected
        assert query.run("prepared", path, text) == printed
