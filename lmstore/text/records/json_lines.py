"""JSON Lines: one object a line. A score is spliced in, so that all else keeps its bytes."""

import json
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lmstore.text.records.batch import Kept, RawBatch
from lmstore.text.records.fields import RecordError, text_in, value_in
from lmstore.text.records.partitions import Partition, texts_of

# Numbers are never used, and int() refuses very long ones. A raw tab in a string does no harm.
_DECODER = json.JSONDecoder(parse_int=float, strict=False)
_BETWEEN_VALUES = re.compile(r"[\s:,]*")


@dataclass
class JsonBatch(RawBatch):
    """Lines of JSON, whose text is in `field`. Each also has the fields of its `partition`."""

    format = "JSON Lines"
    field: str
    partition: Partition = ()

    @cached_property
    def _parsed(self) -> list[Any]:
        return self._each(_parse, self.records)

    def texts(self) -> list[str]:
        """Return the text in each object's field."""
        records = map(self._with_partition, self._parsed) if self.partition else self._parsed
        return self._each(lambda record: text_in(record, self.field), records)

    def with_scores(self, score_field: str, kept: Kept) -> bytes:
        """Return the kept lines, with `score_field` added last, or replaced where it stands."""
        member = f", {json.dumps(score_field)}: ".encode()
        added = {
            column.name: b", " + json.dumps({column.name: column.value})[1:-1].encode()
            for column in self.partition
            if column.name != score_field
        }
        parsed, parts = self._parsed, list[bytes]()
        for place, score in kept:
            line, value = self.records[place], b"null" if score is None else b"%r" % score
            if added:
                line = _extended(line, parsed[place], added)
            if score_field in parsed[place]:
                parts.append(_replaced(line.decode(), score_field, value.decode()).encode())
            else:
                end = line.rindex(b"}")
                parts += line[:end], member, value, line[end:]
        return b"".join(parts)

    def _value_at(self, place: int) -> Any:
        return value_in(self._with_partition(_parse(self.records[place])), self.field)

    def _with_partition(self, record: Any) -> Any:
        return self._partition_texts | record if type(record) is dict else record

    @cached_property
    def _partition_texts(self) -> dict[str, str | None]:
        return texts_of(self.partition)


def _extended(line: bytes, record: dict[str, Any], members: dict[str, bytes]) -> bytes:
    """Return the line of `record`, with those `members` that it lacks. Each starts with a comma."""
    new = b"".join([member for name, member in members.items() if name not in record])
    end = line.rindex(b"}")
    return line[:end] + (new if record else new.removeprefix(b", ")) + line[end:]


def _parse(line: bytes) -> Any:
    text = line.decode().strip(" \t\r\n")
    try:
        record, end = _DECODER.raw_decode(text)
        if end < len(text):
            raise json.JSONDecodeError("Extra data", text, end)
    except json.JSONDecodeError as error:
        raise RecordError(
            f"not valid JSON ({error.msg.removesuffix(' at')} at column {error.pos + 1}); "
            "expected one whole object a line, as `jq -c .` writes"
        ) from None
    except RecursionError:
        raise RecordError("the JSON is nested too deeply") from None
    return record


def _replaced(line: str, key: str, value: str) -> str:
    """Return a line with a new value for `key`.

    It walks the object's own members, since the key may also occur in a string or deeper down.
    """
    at = _next_value(line, line.index("{") + 1)
    while line[at] != "}":
        name, at = _DECODER.raw_decode(line, at)
        start = _next_value(line, at)
        _, end = _DECODER.raw_decode(line, start)
        if name == key:
            line, end = line[:start] + value + line[end:], start + len(value)
        at = _next_value(line, end)
    return line


def _next_value(line: str, at: int) -> int:
    between = _BETWEEN_VALUES.match(line, at)
    assert between
    return between.end()
