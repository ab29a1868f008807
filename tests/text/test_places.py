"""An error that names a place in a file carries the place, and its cause, as data."""

import pickle

import pytest

from lmstore.errors import InputError
from lmstore.messages import Option
from lmstore.text.blocks import Block
from lmstore.text.records.batch import BadRecordError, record_error
from lmstore.text.records.files import read_batches

CAUSE = "pass " + Option("max_size")


@pytest.mark.parametrize(
    ("error", "start", "place"),
    [
        (InputError.at("a: b", 3, CAUSE), "a: b, line 3: ", ("a: b", 3, None)),
        (InputError.at("a", None, CAUSE), "a: ", ("a", None, None)),
        (Block(b"x\ny\nz\n", "a", 10).error(4, CAUSE), "a, line 12: ", ("a", 12, None)),
        (record_error("a", 7, CAUSE), "a, record 7: ", ("a", None, 7)),
        (InputError(CAUSE), "", (None, None, None)),
    ],
)
def test_the_place_and_the_cause_survive_pickling(error, start, place):
    for each in (error, pickle.loads(pickle.dumps(error))):
        assert type(each) is type(error)
        assert (each.file, each.line, each.record) == place
        assert each.cause.with_flags() == "pass --max-size"
        assert each.message.with_flags() == start + "pass --max-size"


def test_a_bad_line_is_a_bad_record_but_a_bad_file_is_not(tmp_path):
    path = tmp_path / "a.jsonl"
    path.write_bytes(b'{"text": "a"}\n{"text": "caf\xe9"}\n')
    with pytest.raises(BadRecordError) as bad:
        list(read_batches(path, "text"))
    assert (bad.value.file, bad.value.line, bad.value.option) == (str(path), 2, "encoding")
    path.write_bytes(b"%PDF-1.4\n" + bytes(range(256)))
    with pytest.raises(InputError) as bad:
        list(read_batches(path, "text"))
    assert not isinstance(bad.value, BadRecordError)
