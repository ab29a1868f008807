"""With `skip_bad_records`, `filter` writes just what it would if the bad records were not there."""

import gzip
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from samples import random_text, run

import lmstore
from lmstore.tasks import filter as filtering
from lmstore.text import blocks
from lmstore.text.records import damage

LINES = [line.encode() for line in random_text(3) if line.strip()][:30]
BINARY = bytes(range(9)) * 40
JSON = [b'{"id": %d, "text": "%b"}' % each for each in enumerate(LINES)]
CSV = [
    b'%d,"%b,\n%b"' % (n, line, line) if n % 3 else b"%d,%b" % (n, line)
    for n, line in enumerate(LINES)
]
TSV = [b"%d\t%b" % each for each in enumerate(LINES)]
KALDI = [b"utt-%d %b" % each for each in enumerate(LINES)]
# The header, the good records, the field, and bad records.
FORMATS = {
    "json": (
        [],
        JSON,
        None,
        [
            b'{"text": "cut off',
            b'ext": "no start"}',
            b'{"body": "a"}',
            b'{"text": 3}',
            b'{"text": {"en": "a"}}',
            b'[{"text": "a"}]',
            b"null",
            b'{"text": "caf\xe9"}',
            b'{"text": "a", "other": "\xed\xa0\xbd"}',
            b'{"text": ' + b"[" * 900 + b"]" * 900 + b"}",
            BINARY,
        ],
    ),
    "csv": (
        [b"id,text"],
        CSV,
        "text",
        [b"1,a,b", b"1", b'1,"never closed', b'1,"a "b" c"', b'1,"caf\xe9\n2,b"', b'1,"a\nb",c'],
    ),
    "tsv": ([b"id\ttext"], TSV, "text", [b"1\ta\tb", b"1", b"1\t\xff", BINARY]),
    "no header": ([], CSV, 2, [b"1,a,b", b"1", b'1,"never closed', b"\xff,a"]),
    "kaldi": ([], KALDI, None, [b"utt-x caf\xe9", b"\xff", BINARY]),
    "plain": ([], LINES, None, [b"caf\xe9", "some wide text".encode("utf-16-le"), BINARY]),
}
CASES = [(kind, bad) for kind, (*_, faults) in FORMATS.items() for bad in faults]


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(filtering, "_BATCH_BYTES", 300)


@pytest.fixture
def filtered(small_path, tmp_path):
    """Filter some lines, and return the summary and the output."""

    def write(lines, **options):
        content = lines if isinstance(lines, bytes) else b"".join(line + b"\n" for line in lines)
        (tmp_path / "in").write_bytes(content)
        options = {"min_perplexity": 0, "threads": 1} | options
        summary = lmstore.filter(small_path, tmp_path / "in", tmp_path / "out", **options)
        return summary, (tmp_path / "out").read_bytes()

    return write


def skipping(filtered, lines, count, **options):
    with pytest.warns(lmstore.ModelWarning, match=f"skipped {count} bad record"):
        summary, output = filtered(lines, skip_bad_records=True, **options)
    assert summary.skipped == count
    return summary, output


@pytest.mark.parametrize("place", [0, 10, len(LINES)])
@pytest.mark.parametrize(("kind", "bad"), CASES, ids=lambda value: str(value)[:24])
def test_only_the_bad_record_is_lost(filtered, kind, bad, place):
    header, good, field, _ = FORMATS[kind]
    lines = [*header, *good[:place], bad, *good[place:]]
    summary, output = skipping(filtered, lines, 1, field=field)
    assert (summary.records, summary.kept, summary.empty) == (len(good), len(good), 0)
    assert output == filtered([*header, *good], field=field)[1]
    with pytest.raises(lmstore.InputError, match=r"pass skip_bad_records=True$"):
        filtered(lines, field=field)


@pytest.mark.parametrize("kind", FORMATS)
def test_the_flag_changes_nothing_in_a_sound_file(filtered, kind):
    header, good, field, _ = FORMATS[kind]
    content = gzip.compress(b"\r\n".join([*header, *good]).decode().encode("utf-16"))
    assert filtered(content, field=field, skip_bad_records=True) == filtered(content, field=field)


def test_workers_count_every_bad_record(filtered):
    faults = FORMATS["json"][3]
    lines = [line for pair in zip(faults, JSON, strict=False) for line in pair]
    _, output = skipping(filtered, lines, len(faults), threads=2, min_perplexity=None)
    assert [json.loads(line)["id"] for line in output.splitlines()] == list(range(len(faults)))


def test_an_unclosed_quote_takes_no_later_row_with_it(filtered):
    good = [b"2,a", b'3,", b"', b"4,c"]
    _, output = skipping(filtered, [b"id,text", b'1,"open', *good], 1)
    assert output == filtered([b"id,text", *good])[1]


def test_the_end_of_a_broken_row_is_no_record(filtered):
    _, output = skipping(filtered, [b"id,text", b'1,"a "b" c', b'd, e"', b"2,a"], 2)
    assert output == filtered([b"id,text", b"2,a"])[1]


def test_what_can_be_read_is_not_skipped(filtered):
    lines = [b"\0" * 50 + JSON[0], b'{"text": "a\0b \\ud83d"}', b'{"text": "%b"}' % (b"x" * 9000)]
    with pytest.warns(lmstore.ModelWarning, match="NUL bytes are read as spaces"):
        summary, _ = filtered([*lines, *JSON], skip_bad_records=True)
    assert (summary.kept, summary.skipped) == (len(JSON) + 3, 0)


def test_a_line_past_the_limit_is_skipped(filtered, monkeypatch):
    monkeypatch.setattr(blocks, "MAX_LINE_BYTES", 1 << 20)
    monkeypatch.setattr(damage, "MAX_LINE_BYTES", 1 << 20)
    monkeypatch.setattr(filtering, "_BATCH_BYTES", 1 << 18)
    lines = [JSON[0], b'{"text": "%b"}' % (b"a " * (2 << 20)), JSON[1]]
    assert skipping(filtered, lines, 1)[1] == filtered(JSON[:2])[1]
    with pytest.raises(lmstore.InputError, match=r"line is longer.*skip_bad_records"):
        filtered(lines)


def test_half_a_surrogate_pair_in_utf16(filtered):
    text = b"\n".join([JSON[0], b'{"text": "@"}', JSON[1]]).decode().replace("@", "\ud83d")
    content = text.encode("utf-16", "surrogatepass")
    assert skipping(filtered, content, 1)[1] == filtered(JSON[:2])[1]


def test_a_word_that_normalising_makes_too_long(trained, tmp_path):
    rows = [{"text": "a"}, {"text": "\u3316" * 1000}, {"text": "a"}]
    model = trained(["a b"], normalize="NFKC")
    with pytest.raises(lmstore.InputError, match=r"record 2: a token is.*skip_bad_records"):
        list(lmstore.filter_records(model, rows))
    with pytest.warns(lmstore.ModelWarning, match="1 bad record; first, the records, record 2: a"):
        assert len(list(lmstore.filter_records(model, rows, skip_bad_records=True))) == 2


def test_parquet(filtered, tmp_path):
    texts = pa.array([b"\xff", LINES[0], b"caf\xe9", LINES[1]]).view(pa.string())
    pq.write_table(pa.table({"id": range(4), "text": texts}), tmp_path / "given")
    content = (tmp_path / "given").read_bytes()
    skipping(filtered, content, 2, min_perplexity=None)
    assert pq.read_table(tmp_path / "out")["id"].to_pylist() == [1, 3]
    with pytest.raises(lmstore.InputError, match=r"record 1: .* not UTF-8.*skip_bad_records"):
        filtered(content)


def test_mappings(small_path):
    good = [{"text": line.decode()} for line in LINES]
    rows = [None, *good[:9], {"body": "a"}, {"text": 3}, {"text": b"\xff"}, "text", *good[9:]]
    with pytest.warns(lmstore.ModelWarning, match="skipped 5 bad records; first, .* record 1:"):
        kept = list(lmstore.filter_records(small_path, rows, skip_bad_records=True, threads=2))
    assert kept == list(lmstore.filter_records(small_path, good))
    with pytest.raises(lmstore.InputError, match="pass skip_bad_records=True"):
        list(lmstore.filter_records(small_path, rows))


@pytest.mark.parametrize(
    ("lines", "field", "message"),
    [
        (JSON, "txet", "30 bad records, and no good one.* no field 'txet'"),
        ([b'{"a": null}', b'{"a": {"b": "c"}}'], "a.x", "no good one.* no field 'x'"),
        ([b'{"text": "caf\xe9"}'] * 3, None, "no good one.* `encoding`"),
        ([b"id,text,caf\xe9", b"1,a,b"], None, "the header: .* `encoding`"),
        ([b"id,t\xe9xt", b"1,a"], "téxt", "the first line: .* `encoding`"),
        ([b"id,text", b"1,a", b"2,b", b"3,c"], "txet", "no column 'txet'"),
        (gzip.compress(b"\n".join(JSON))[:-9], None, "cut short"),
    ],
    ids=range(7),
)
def test_a_fault_of_the_whole_file_is_not_skipped(filtered, tmp_path, lines, field, message):
    with pytest.raises(lmstore.InputError, match=message) as caught:
        filtered(lines, field=field, skip_bad_records=True)
    assert "skip_bad" not in str(caught.value)
    assert not (tmp_path / "out").exists()


def test_only_filter_names_the_flag(small_path, tmp_path):
    content = b"\n".join([*JSON[:2], b'{"text": "cut off', *JSON[2:4]])
    assert run("filter", small_path, stdin=content).stderr.endswith("pass --skip-bad-records\n")
    done = run("filter", small_path, "--skip-bad-records", stdin=content)
    assert (done.returncode, len(done.stdout.splitlines())) == (0, 4)
    assert "skipped 1 that could not be read" in done.stderr
    assert "record 3: not valid JSON" in done.stderr
    refused = run("score", small_path, "--field", "text", stdin=content).stderr
    assert "record 3" in refused
    assert "--skip" not in refused
