"""Files and folders whose names are not UTF-8 work like any others."""

import os
import pickle

import pytest
from samples import random_text, run, write_lines

import lmstore

ODD = os.fsdecode(b"caf\xe9")


@pytest.fixture(autouse=True)
def odd_folder(tmp_path, monkeypatch):
    """The current folder has such a name, and holds a text that has one."""
    try:
        (tmp_path / ODD).mkdir()
    except OSError:
        pytest.skip("this file system takes only UTF-8 names")
    monkeypatch.chdir(tmp_path / ODD)
    write_lines(tmp_path / ODD / f"{ODD}.txt", [*random_text(0), "a zork b secret"])


@pytest.mark.parametrize("path", ["me.lmp", f"{ODD}.lmp", b"caf\xe9.lmp"])
def test_a_users_file(small_path, path):
    mine = lmstore.personal(small_path, path)
    mine.learn("a zork b secret")
    mine.forget("secret")
    copy = pickle.loads(pickle.dumps(mine))
    assert "zork" in copy.vocab and "secret" not in copy.vocab and os.path.isfile(path)


def test_a_recipe_and_its_classes():
    with open(f"{ODD}.classes", "w") as file:
        words = sorted({word for line in random_text(0) for word in line.split()})
        file.writelines(f"{word}\tclass{len(word)}\n" for word in words)
    with open(f"{ODD}.toml", "w") as file:
        file.write('[model]\nkind = "word-class"\n')
    lmstore.train(
        f"{ODD}.txt", "m.lms", recipe=f"{ODD}.toml", settings={"classes": f"{ODD}.classes"}
    )
    assert r"caf\xe9.toml" in run("info", "m.lms").stdout


def test_the_commands():
    for line in (
        "train @.txt -o @.lms --temp-dir ../@",
        "convert @.lms @.arpa.gz",
        "learn @.lmp @.txt --base @.lms --forget secret",
        "filter @.lms @.txt --personal @.lmp -o @.kept",
        "report @.lms --text @.txt -o @.html",
    ):
        assert run(*line.replace("@", ODD).split()).returncode == 0
    assert len(os.listdir()) == 6
