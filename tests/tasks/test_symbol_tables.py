"""`convert` has two names for the place of a new symbol table."""

import pytest

import lmstore

NAMES = ["write_symbols", "symbols"]


@pytest.mark.parametrize("names", [NAMES[:1], NAMES[1:], NAMES])
def test_either_name_moves_the_table(small_path, tmp_path, names):
    lmstore.convert(small_path, tmp_path / "beside.fst")
    lmstore.convert(small_path, tmp_path / "G.fst", **dict.fromkeys(names, tmp_path / "words"))
    assert (tmp_path / "words").read_bytes() == (tmp_path / "beside.syms").read_bytes()
    assert not (tmp_path / "G.syms").exists()


def test_two_places_are_refused(small_path, tmp_path):
    places = {name: tmp_path / name for name in NAMES}
    with pytest.raises(lmstore.OptionError) as caught:
        lmstore.convert(small_path, tmp_path / "G.fst", **places)
    assert set(caught.value.options) == set(NAMES)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", NAMES)
def test_a_refusal_has_the_name_that_was_given(small_path, tmp_path, name):
    output = tmp_path / "G.fst"
    with pytest.raises(lmstore.OptionError, match="another file") as caught:
        lmstore.convert(small_path, output, **{name: output})
    assert caught.value.options == (name,)
    with pytest.raises(lmstore.OptionError) as caught:
        lmstore.convert(small_path, output, read_symbols="old", **{name: tmp_path / "new"})
    assert caught.value.options == (name, "read_symbols")
