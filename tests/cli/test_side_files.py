"""A file that the user did not name as the output is kept aside, and never lost."""

import importlib

import pytest
from emissions import LABELS
from samples import library, run

import lmstore
from lmstore.output import writing_side_file

KALDI_WORDS = "<eps> 0\nzebra 1\n#0 2\n"


def contents(folder):
    return {path.name: path.read_text("utf-8") for path in folder.iterdir()}


def write(path, text):
    with writing_side_file(path) as file:
        file.write(text.encode())


def test_each_different_file_is_kept(tmp_path):
    path = tmp_path / "a"
    path.touch()
    write(path, "first")
    write(path, "first")
    for number, text in enumerate(["second", "third"], 1):
        with pytest.warns(lmstore.ModelWarning, match=f"kept as .*a.old-{number}$"):
            write(path, text)
    assert contents(tmp_path) == {"a": "third", "a.old-1": "first", "a.old-2": "second"}


def test_a_failure_moves_nothing(tmp_path):
    (tmp_path / "a").write_text("first")
    with pytest.raises(KeyError), writing_side_file(tmp_path / "a"):
        raise KeyError
    assert contents(tmp_path) == {"a": "first"}


def test_a_link_is_followed(tmp_path):
    (tmp_path / "lang").mkdir()
    (tmp_path / "lang/real").write_text("first")
    (tmp_path / "link").symlink_to("lang/real")
    with pytest.warns(lmstore.ModelWarning, match="kept as .*lang/real.old-1"):
        write(tmp_path / "link", "second")
    assert contents(tmp_path / "lang") == {"real": "second", "real.old-1": "first"}


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("words.txt", ["--write-symbols", "words.txt"]),
        ("words.txt", ["--symbols", "words.txt"]),
        ("G.syms", []),
    ],
)
def test_a_symbol_table(small_path, tmp_path, name, flags):
    (tmp_path / name).write_text(KALDI_WORDS)
    first, again = (run("convert", small_path, "G.fst", *flags, cwd=tmp_path) for _ in range(2))
    assert f"kept as {name}.old-1" in first.stderr and "kept" not in again.stderr
    assert [path.read_text() for path in tmp_path.glob("*.old-*")] == [KALDI_WORDS]
    assert set(lmstore.open(small_path).vocab) <= set((tmp_path / name).read_text("utf-8").split())


def test_an_edited_runtime(runtime, tmp_path):
    for name in ("lmstore.c", "lmstore.h"):
        (tmp_path / name).write_text("/* mine */")
    done = run("runtime", ".", cwd=tmp_path)
    assert "lmstore.c.old-1" in done.stderr and "lmstore.h.old-1" in done.stderr
    kept = dict.fromkeys(["lmstore.c.old-1", "lmstore.h.old-1"], "/* mine */")
    assert contents(tmp_path) == contents(runtime) | kept


@pytest.mark.parametrize("adapter", ["pyctcdecode", "pyctcdecode.original"])
def test_a_saved_decoder(small_path, tmp_path, adapter):
    peer = library("pyctcdecode")
    module = importlib.import_module(f"lmstore.compat.{adapter}")
    decoder = module.build_ctcdecoder(LABELS, small_path, unigrams=["a"])
    decoder.save_to_dir(tmp_path)
    decoder.save_to_dir(tmp_path)
    edited = [tmp_path / "alphabet.json", *(tmp_path / "language_model").iterdir()]
    for path in edited:
        path.write_text("mine")
    with pytest.warns(lmstore.ModelWarning, match="kept as") as caught:
        decoder.save_to_dir(tmp_path)
    assert len(caught) == len(edited)
    assert all(path.with_name(f".{path.name}.old-1").read_text() == "mine" for path in edited)
    # pyctcdecode refuses a folder in which it sees a fourth file.
    assert len(peer.LanguageModel.parse_directory_contents(tmp_path / "language_model")) == 3
    module.BeamSearchDecoderCTC.load_from_dir(tmp_path).save_to_dir(tmp_path)
