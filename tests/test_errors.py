"""Errors carry their options as data, and each front end spells them."""

import errno
import pickle

import pytest
from samples import run

import lmstore
from lmstore.messages import Option


@pytest.mark.parametrize(
    ("message", "for_python", "for_a_command"),
    [
        (Option("max_size") + " is low", "max_size is low", "--max-size is low"),
        ("use " + Option("keep_counts", True), "use keep_counts=True", "use --keep-counts"),
        (
            Option("tokens") + " and " + Option("form") + " must stay",
            "`tokens` and `form` must stay",
            "--tokens and --format must stay",
        ),
        (
            "pass " + Option("to", ("lms", "arpa", "fst")),
            'pass to="lms", "arpa" or "fst"',
            "pass --to lms, arpa or fst",
        ),
        (
            "pass " + Option("order", 3) + ", or " + Option("memory", "64M"),
            'pass order=3, or memory="64M"',
            "pass --order 3, or --memory 64M",
        ),
        (
            Option("settings", key="discount.7") + ": too high",
            'settings["discount.7"]: too high',
            "--set discount.7: too high",
        ),
        (
            "a --order 3 isn't in " + Option("vocab"),
            "a --order 3 isn't in `vocab`",
            "a --order 3 isn't in --vocab",
        ),
    ],
)
def test_wording(message, for_python, for_a_command):
    # As when a worker raises it.
    error = pickle.loads(pickle.dumps(lmstore.OptionError(message)))
    assert (str(error), error.args) == (for_python, (for_python,))
    assert repr(error) == f"OptionError({for_python!r})"
    assert error.message.with_flags() == for_a_command


def test_an_error_has_its_options(tmp_path):
    with pytest.raises(lmstore.OptionError) as refused:
        lmstore.train(["a b"], tmp_path / "m.lms", order=99)
    assert (refused.value.option, refused.value.options) == ("order", ("order",))
    assert lmstore.QueryError("closed").option is None


@pytest.mark.parametrize("name", ["my --order 3.txt", "with --keep-counts on", "`max_size`"])
def test_a_file_keeps_its_name(tmp_path, small_path, name):
    path = tmp_path / name
    with pytest.raises(FileNotFoundError) as missing:
        lmstore.train(path, tmp_path / "m.lms")
    copy = pickle.loads(pickle.dumps(missing.value))
    assert str(path) in str(copy)
    assert copy.errno == errno.ENOENT
    with pytest.raises(lmstore.OptionError, match=f'{name}.x does not tell .* to="lms"'):
        lmstore.convert(small_path, f"{path}.x")
    path.write_bytes(b"caf\xe9 au lait\n")
    with pytest.raises(lmstore.InputError, match=f"{name}, line 1: .* with `encoding`"):
        lmstore.train(path, tmp_path / "m.lms")
    said = run("train", path, "-o", tmp_path / "m.lms").stderr
    assert f"{name}, line 1: " in said and "with --encoding" in said
