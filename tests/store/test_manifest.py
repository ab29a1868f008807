"""Manifests with good checksums and other contents than this release writes."""

import json

import pytest
from manifests import manifest_of, places, read_values, write_signed
from samples import ROOT, run

import lmstore

GOLDEN = ROOT / "formats/golden"
LINES = (GOLDEN / "queries.txt").read_text("utf-8").splitlines()
NAMES = ["v1-fast", "v1-compact", "v1-counts", "v1-recipe", "v2-tiny", "v2-tiny-recipe"]


@pytest.fixture
def edited(tmp_path):
    def edit(name, change):
        values = read_values(GOLDEN / f"{name}.lms")
        manifest = manifest_of(values)
        change(manifest)
        return write_signed(tmp_path / "edited.lms", values, manifest)

    return edit


def assert_usable(path, name, tmp_path):
    expected = lmstore.open(GOLDEN / f"{name}.lms").score_many(LINES)
    assert lmstore.open(path).score_many(LINES) == expected
    assert lmstore.verify(path).unnormalized == 0
    assert json.loads(run("info", path, "--json").stdout)["words"] > 3
    assert run("info", path).returncode == 0
    lmstore.report([path], LINES, tmp_path / "report.html")
    lmstore.convert(path, tmp_path / "again.lms", layout="tiny" if "tiny" in name else None)
    assert lmstore.open(tmp_path / "again.lms").score_many(LINES) == expected


@pytest.mark.parametrize("name", NAMES)
def test_unknown_keys_are_ignored(edited, tmp_path, name):
    def add_keys(manifest):
        maps = [holder[key] for holder, key in places(manifest) if isinstance(holder[key], dict)]
        for each in [manifest, *maps]:
            if each is not manifest["arrays"]:
                each |= {"later": {"part": "new", "kind": [b"\xff"]}, 7: None}

    assert_usable(edited(name, add_keys), name, tmp_path)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "record", [None, 3, {"seen_words": "x", "weights": 1, "components": [1], "parameters": 2}]
)
def test_the_training_record_is_optional(edited, tmp_path, name, record):
    def replace(manifest):
        del manifest["training"]
        manifest |= {} if record is None else {"training": record}

    assert_usable(edited(name, replace), name, tmp_path)


@pytest.mark.parametrize(
    ("name", "keys", "value"),
    [
        ("v1-fast", "text.tokens", "bpe"),
        ("v1-fast", "text.normalize", "NFX"),
        ("v1-fast", "text.lowercase", "no"),
        ("v1-fast", "model.layout", "cuckoo"),
        ("v1-fast", "model.kind", "neural"),
        ("v1-fast", "arrays.vocabulary/ids.type", "u3"),
        ("v1-compact", "vocabulary.size", -1),
        ("v1-compact", "model.levels", []),
        ("v1-counts", "counts.levels", [{"sizes": "f4", "ids": "u1", "counts": "u1"}]),
        ("v1-recipe", "model.root.kind", "transformer"),
        ("v1-recipe", "model.layout", "cuckoo"),
    ],
)
def test_unknown_values_are_refused(edited, name, keys, value):
    *path, last = keys.split(".")

    def change(manifest):
        for key in path:
            manifest = manifest[key]
        manifest[last] = value

    # Scoring never reads the counts.
    for use in [lmstore.verify, lmstore.info] + [lmstore.open] * (name != "v1-counts"):
        with pytest.raises(lmstore.ModelFileError, match=last):
            use(edited(name, change))
