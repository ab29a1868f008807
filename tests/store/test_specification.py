"""A reader written from formats/*.md alone must score exactly as the package does."""

import struct
import subprocess
import sys
import zlib

import msgpack
import pytest
from expected import UNICODE_SPACES
from read_store import Reader, lmdb_items
from samples import LAYOUTS, ROOT

import lmstore

GOLDEN = ROOT / "formats" / "golden"
CORPUS = (GOLDEN / "corpus.txt").read_text(encoding="utf-8").splitlines()
AWKWARD = [
    "",
    " \t ",
    "  the\tunheard-of \v\f\r word ",
    "The \ufb01ne CAF\u00c9 cafe\u0301 \u2460 \U0001f600",
    "\u039f\u0394\u039f\u03a3 \u0130stanbul Stra\u00dfe J\u030c \u00a8",
    "no\u00a0break wide\u3000space unit\x1fseparator next\x85line",
    "<space> a<s>b</s> a<unk>b",
]
layouts = pytest.mark.parametrize("layout", LAYOUTS)


def agree(path, lines):
    reader, model = Reader(path), lmstore.open(path)
    for line in [*lines, *AWKWARD]:
        assert reader.scores(line) == [score for _, score, _ in model.score_words(line)], line
    return reader


def head(path, count):
    return path.read_text(encoding="utf-8").split("\n")[:count]


@pytest.mark.parametrize(
    "name", ["v1-fast", "v1-compact", "v1-compact-4bit", "v2-tiny", "v2-tiny-truncated"]
)
def test_golden_files(name):
    backwards = [" ".join(reversed(line.split())) for line in CORPUS]
    agree(GOLDEN / f"{name}.lms", CORPUS + backwards)


@pytest.mark.parametrize(
    ("order", "options"),
    [
        (1, {"layout": "fast"}),
        (1, {"layout": "compact"}),
        (5, {"layout": "fast"}),
        (5, {"layout": "compact"}),
        (1, {"layout": "tiny"}),
        (5, {"layout": "tiny"}),
        (3, {"layout": "tiny", "min_count": [1, 2, 2]}),
        (3, {"layout": "tiny", "smoothing": "witten-bell"}),
        (3, {"layout": "compact", "bits": 6}),
        (3, {"layout": "fast", "min_count": [1, 2, 2]}),
        (3, {"layout": "compact", "min_count": [1, 2, 2]}),
    ],
)
def test_real_text(real, tmp_path, order, options):
    lines, path = head(real / "train.txt", 600), tmp_path / "model.lms"
    lmstore.train(lines, path, order, **options)
    reader = agree(path, lines[::20] + head(real / "test.txt", 20))
    if options["layout"] != "fast":
        assert reader.hashed < reader.size, "the marisa trie went untested"


@layouts
@pytest.mark.parametrize(
    "options",
    [
        {"lowercase": True},
        {"normalize": "NFD"},
        {"lowercase": True, "normalize": "NFKC"},
        {"tokens": "char"},
        {"tokens": "char", "lowercase": True, "normalize": "NFKC"},
    ],
)
@UNICODE_SPACES
def test_text_rules(tmp_path, layout, options):
    path = tmp_path / "model.lms"
    lmstore.train(CORPUS + AWKWARD, path, 3, layout=layout, **options)
    agree(path, CORPUS[:5] + [line.upper() for line in CORPUS[:5] + AWKWARD])


@pytest.mark.parametrize(
    ("tokens", "line"),
    [("word", "<s> the </s>"), ("word", "a <s> the </s> a"), ("char", "a <unk> a")],
)
def test_markers_in_the_text(tmp_path, tokens, line):
    lmstore.train(CORPUS, tmp_path / "model.lms", 3, tokens=tokens)
    agree(tmp_path / "model.lms", [line])


def test_script():
    path = GOLDEN / "v1-compact.lms"
    command = [sys.executable, ROOT / "tools" / "read_store.py", path]
    output = subprocess.check_output(command, input=CORPUS[0] + "\n", encoding="utf-8")
    assert [float(line) for line in output.splitlines()] == Reader(path).scores(CORPUS[0])


@pytest.mark.parametrize(
    ("old", "new", "resign", "message"),
    [
        (("version", 1), ("version", 3), True, "version 1 or 2"),
        (("kind", "ngram"), ("kind", "other"), True, "only 'ngram'"),
        (("version", 1), ("version", 2), False, "checksum"),
    ],
)
def test_refuses_manifest(tmp_path, old, new, resign, message):
    data = (GOLDEN / "v1-fast.lms").read_bytes()
    before = dict(lmdb_items(data))[b"manifest"]
    after = before.replace(*(b"".join(map(msgpack.packb, pair)) for pair in (old, new)))
    data = data.replace(before, after)
    if resign:
        data = data.replace(*(struct.pack("<I", zlib.crc32(m)) for m in (before, after)))
    (tmp_path / "model.lms").write_bytes(data)
    with pytest.raises(ValueError, match=message):
        Reader(tmp_path / "model.lms")


def test_refuses_damaged_array(tmp_path):
    data = (GOLDEN / "v1-fast.lms").read_bytes()
    (tmp_path / "model.lms").write_bytes(data.replace(b"<unk><s>", b"<UNK><s>"))
    with pytest.raises(ValueError, match="spellings fails its checksum"):
        Reader(tmp_path / "model.lms")
