"""Text as people have it trains the same model as clean text, or gets a clear error."""

import bz2
import gzip
import lzma

import pytest
from samples import arrays, write_lines

import lmstore
from lmstore.text import compression

LINES = ["the café is open", "", "naïve he is", "the end"]
TEXT = "".join(line + "\n" for line in LINES)
CLEAN = TEXT.encode()
zstd = compression.zstd

SAVED_AS = {
    "gzip": gzip.compress(CLEAN),
    "gzip members": gzip.compress(CLEAN[:9]) + gzip.compress(CLEAN[9:]),
    "bzip2": bz2.compress(CLEAN),
    "xz": lzma.compress(CLEAN),
    "zstd frames": zstd.compress(CLEAN[:9]) + zstd.compress(CLEAN[9:]),
    "marked": TEXT.encode("utf-8-sig"),
    "marked files joined": b"".join((line + "\n").encode("utf-8-sig") for line in LINES),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16-be": ("\ufeff" + TEXT).encode("utf-16-be"),
    "utf-16 unmarked": TEXT.encode("utf-16-le"),
    "utf-32": TEXT.encode("utf-32"),
    "gzip of utf-16": gzip.compress(TEXT.replace("\n", "\r\n").encode("utf-16")),
    "crlf": CLEAN.replace(b"\n", b"\r\n"),
    "cr": CLEAN.replace(b"\n", b"\r"),
    "no final newline": CLEAN[:-1],
    "dos end of file": CLEAN + b"\x1a",
    "padded": CLEAN.replace(b" ", b" \t ").replace(b"\n", b" \n "),
    "framed": "".join(f"<s> {line} </s>\n" for line in LINES if line).encode(),
    "one framed line": " ".join(f"<s> {line} </s>" for line in LINES if line).encode(),
}


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "text").write_bytes(data)
        return tmp_path / "text"

    return save


@pytest.mark.parametrize("chunk_bytes", [1, 7, 1 << 20])
@pytest.mark.parametrize("form", SAVED_AS)
def test_however_it_was_saved(trained, saved, monkeypatch, form, chunk_bytes):
    expected = arrays(trained(LINES).path)
    monkeypatch.setattr(compression, "CHUNK_BYTES", chunk_bytes)
    monkeypatch.setattr(compression._Rewound.read, "__defaults__", (chunk_bytes,))
    assert arrays(trained(saved(SAVED_AS[form])).path) == expected


def test_every_kind_of_source(trained, tmp_path):
    expected = arrays(trained(LINES).path)
    paths = [write_lines(tmp_path / "a", LINES[:2]), tmp_path / "b"]
    paths[1].write_text("\n".join(LINES[2:]), "utf-8")
    with write_lines(tmp_path / "all", LINES).open(encoding="utf-8") as file:
        for source in (paths, iter(paths), list(map(str, paths)), file, map(str.split, LINES)):
            assert arrays(trained(source).path) == expected


def test_a_mistyped_path_is_no_sentence(trained, tmp_path):
    good = str(write_lines(tmp_path / "a", LINES))
    for source in ("missing", ["missing.txt"], [good, str(tmp_path / "missing")]):
        with pytest.raises(FileNotFoundError, match="missing"):
            trained(source)


def test_a_corpus_on_one_line(trained, saved):
    words = [f"w{i % 1000}" for i in range(600_000)]
    model = trained(saved(" ".join(words).encode()), 2)
    result = lmstore.evaluate(model, saved(" ".join(words).encode()))
    assert (len(model.vocab), result.sentences, result.tokens) == (1003, 1, 600_001)
    assert result.logprob == pytest.approx(model.score(" ".join(words)))


def test_another_encoding(trained, saved):
    path = saved(("plain\r" + TEXT).encode("cp1252"))
    with pytest.raises(lmstore.InputError, match=r"text, line 2: .*`encoding`"):
        trained(path)
    assert "café" in trained(path, encoding="cp1252").vocab
    with pytest.raises(lmstore.InputError, match="line 2: not valid ASCII"):
        trained(path, encoding="ascii")
    for name in ("klingon", "hex"):
        with pytest.raises(lmstore.OptionError, match=name):
            trained(path, encoding=name)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "no text"),
        (b"\xef\xbb\xbf \n\n", "no text"),
        (bytes(range(256)) * 4, "binary"),
        (b"ok\n" + b"x" * 4097, "line 2: .* 4,096 bytes"),
        (b"x" * 3_000_000, "line 1: .* 4,096 bytes"),
        (gzip.compress(CLEAN)[:-9], "gzip data is cut short"),
        (zstd.compress(CLEAN)[:-3], "zstd data is cut short"),
        (bz2.compress(CLEAN)[:20] + bytes(60), "bzip2 data is"),
        (TEXT.encode("utf-16")[:-1], "line 4: not valid UTF-16"),
    ],
    ids=range(9),
)
@pytest.mark.filterwarnings("ignore:.*a sentence of one word")
def test_bad_input(trained, saved, data, message):
    with pytest.raises(lmstore.InputError, match=message):
        trained(saved(data))


@pytest.mark.filterwarnings("ignore:.*do not split words")
def test_only_ascii_white_space_splits(trained):
    assert list(trained(["a\u00a0b\u2028c\x85d\x1ce"]).vocab)[3:] == ["a\u00a0b\u2028c\x85d\x1ce"]


def test_rules_apply_to_queries(trained):
    model = trained(["Cafe\u0301 ＯＰＥＮ", "CAFÉ shut"], lowercase=True, normalize="nfkc")
    assert list(model.vocab)[3:] == ["café", "open", "shut"]
    assert model.score("CAFE\u0301 Open") == model.score("café open") > model.score("cafe open")
    assert model.predictor().feed("CAFÉ") == model.predictor().feed("café")
    assert model.predictor().top(1, prefix="SH")[0][0] == "shut"


def test_characters_are_tokens(trained):
    characters = trained([" añ  b ", "<s> b <unk> </s>"], 3, tokens="char")
    spelled = trained(["a ñ <space> b", "b <space> <unk>"], 3)
    assert arrays(characters.path) == arrays(spelled.path)
    assert characters.score("ña b") == spelled.score("ñ a <space> b")
    assert characters.vocab.id(" ") == spelled.vocab.id("<space>")


def test_characters_without_any_space(trained, saved):
    model = trained(saved("語言模型".encode() * 200_000), 2, tokens="char")
    assert sorted(model.vocab)[3:] == sorted("語言模型")


def test_a_given_vocabulary(trained, saved):
    text, masked = ["a b c a", "b a d"], ["a <unk> c a", "<unk> a <unk>"]
    expected = arrays(trained(masked, vocab=["a", "c", "z"]).path)
    for listing in (b"a\nc\nz\n", b"<s>\r\nz a\r\n\r\nc\r\na", b"a 30\nc 2\nz 1\n"):
        model = trained(text, vocab=saved(listing))
        assert arrays(model.path) == expected
        assert list(model.vocab)[3:] == ["a", "c", "z"]


def test_a_limit_on_the_vocabulary(trained):
    limited = trained(["a b c a", "b a d"], max_vocab=2)
    assert arrays(limited.path) == arrays(trained(["a b <unk> a", "b a <unk>"]).path)
