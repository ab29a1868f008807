"""Errors name options as their caller wrote them."""

import errno
import pickle

import pytest
from lmstore.keywords import keeping_flags

import lmstore


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        ("--max-size must be a size", "max_size must be a size"),
        ("train it with --keep-counts", "train it with keep_counts=True"),
        ("--keep-counts does not go with --max-size", "`keep_counts` does not go with `max_size`"),
        ("--tokens and --lowercase must stay", "`tokens` and `lowercase` must stay"),
        ("pass --to lms|arpa|fst", 'pass to="lms", "arpa" or "fst"'),
        ("use --recipe class or aggregate", 'use recipe="class" or "aggregate"'),
        ("pass --order 3, or --memory 64M", 'pass order=3, or memory="64M"'),
        ("--set discount.7: too high", 'settings["discount.7"]: too high'),
        (
            "the file's word 'a --order 3' isn't in --vocab",
            "the file's word 'a --order 3' isn't in `vocab`",
        ),
        ("use `lmstore prune --order`", "use `lmstore prune --order`"),
    ],
)
def test_wording(written, shown):
    error = lmstore.OptionError(written)
    assert (str(error), error.args, repr(error)) == (shown, (shown,), f"OptionError({shown!r})")
    with keeping_flags():
        # As when a worker raises it for a command.
        arrived = pickle.loads(pickle.dumps(error))
        assert arrived.args == lmstore.OptionError(written).args == (written,)
    assert pickle.loads(pickle.dumps(arrived)).args == (shown,)


@pytest.mark.parametrize("name", ["my --order 3.txt", "with --keep-counts on"])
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
