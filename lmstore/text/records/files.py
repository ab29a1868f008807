"""Tell a file's format by its content, and read its records in batches."""

import os
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

from lmstore.errors import InputError
from lmstore.messages import Option
from lmstore.output import StrPath
from lmstore.text.blocks import Block, decode_blocks
from lmstore.text.compression import CHUNK_BYTES, display_name, read_chunks, read_head, suffix_of
from lmstore.text.records import tables
from lmstore.text.records.batch import BadRecordError, Batch, RawBatch
from lmstore.text.records.damage import cause_of_damage, with_damage_marked
from lmstore.text.records.fields import split_field
from lmstore.text.records.json_lines import JsonBatch
from lmstore.text.records.lines import KaldiBatch, PlainBatch, line_batches
from lmstore.text.records.parquet.reader import parquet_batches
from lmstore.text.records.partitions import Partition, partition_of, texts_of
from lmstore.text.records.token_lists import ListWatch
from lmstore.text.shapes.binary_data import PARQUET_SIGNATURE
from lmstore.text.shapes.faults import first_id, looks_like_a_table

# As in `cut -f 2-`: all that follows the first word.
AFTER_THE_ID = "2-"
JSON_SUFFIXES, TABLE_SUFFIXES = (".jsonl", ".ndjson", ".json"), (".csv", ".tsv")
PARQUET_SUFFIXES = (".parquet", ".pq")

_JSON_OBJECT = re.compile(rb"""\s*\{\s*["'}]""")
_JSON_LINE = re.compile(rb'\s*\{\s*".*\}\s*')
_JSON_ARRAY = re.compile(rb"\s*\[\s*\{")
_LIKE_AN_ID = re.compile(r"[^\s,;]*[\d_-][^\s,;]*(\s|$)")
_SAMPLE_LINES, _SAMPLE_BYTES, _LINE_BYTES = 100, 1 << 16, 2000


def read_batches(
    path: StrPath,
    field: str,
    encoding: str | None = None,
    on_plain: Callable[[str], None] | None = None,
    *,
    whole: bool = False,
    batch_bytes: int = CHUNK_BYTES,
    skip_bad: bool = False,
    lists: ListWatch | None = None,
) -> Iterator[Batch]:
    """Yield the records of a file, whose text is in `field`, about `batch_bytes` at a time.

    Plain text is refused, unless there is an `on_plain` to call with its name before its lines.
    With `whole`, the batches hold their other fields too, whatever the format. With `skip_bad`,
    they note their bad records in `faults`, and raise no error for them. Files that share `lists`
    get one warning between them.
    """
    name, rest = display_name(path), read_chunks(path)
    start = read_head(rest)
    chunks: Iterator[bytes] = chain([start], rest)
    batches: Iterator[Batch]
    if re.match(PARQUET_SIGNATURE, start):
        batches = parquet_batches(path, chunks, name, field, whole, batch_bytes)
    else:
        if skip_bad:
            chunks, encoding = with_damage_marked(chunks, name, encoding), "utf-8"
        parts = (c[at : at + batch_bytes] for c in chunks for at in range(0, len(c), batch_bytes))
        blocks = _decoded(parts, name, encoding)
        batches = _text_batches(blocks, name, field, partition_of(path), on_plain)
    yield from (lists or ListWatch()).watched(
        map(_skipping, batches) if skip_bad else batches, field
    )


def _decoded(chunks: Iterator[bytes], name: str, encoding: str | None) -> Iterator[Block]:
    """The file's text. A fault in one line is a bad record's, unlike one of the whole file."""
    try:
        yield from decode_blocks(chunks, name, encoding, _after_last_line, keep_line_ends=True)
    except InputError as error:
        if error.file is None:
            raise
        raise BadRecordError.at(error.file, error.line, error.cause) from None


def _skipping(batch: Batch) -> Batch:
    """Let the batch skip bad records, starting with those whose bytes are damaged."""
    batch.faults = {}
    if isinstance(batch, RawBatch) and cause_of_damage(b"".join(batch.records)):
        causes = enumerate(map(cause_of_damage, batch.records))
        batch.faults = {place: cause for place, cause in causes if cause}
    return batch


def _text_batches(
    blocks: Iterator[Block],
    name: str,
    given_field: str,
    partition: Partition,
    on_plain: Callable[[str], None] | None,
) -> Iterator[Batch]:
    # The first line often tells the format, and then a slow pipe need not be waited for.
    head, suffix, field = _gathered(b"", blocks, 1), suffix_of(name), split_field(given_field)[0]

    def content() -> Iterator[Block]:
        return chain([Block(head, name, 1)], blocks)

    def objects() -> Iterator[Batch]:
        return line_batches(content(), partial(JsonBatch, field=given_field, partition=partition))

    def rows(table: tables.Table) -> Iterator[Batch]:
        texts = (block.text for block in content())
        return tables.table_batches(texts, name, table, given_field, partition)

    if not head.strip():
        return iter(())
    if head.lstrip().startswith(b"["):
        head = _gathered(head, blocks, _SAMPLE_LINES)
    if _JSON_ARRAY.match(head) and not _is_json_after_a_bad_start(head):
        raise InputError(f"{name} is one JSON array; write a record a line, as `jq -c '.[]'` does")
    if _JSON_OBJECT.match(head) or suffix in JSON_SUFFIXES:
        return objects()
    if field == AFTER_THE_ID and not on_plain:
        return line_batches(content(), KaldiBatch)
    if table := tables.table_with_header(head, name, field):
        return rows(table)
    head = _gathered(head, blocks, _SAMPLE_LINES)
    if suffix not in TABLE_SUFFIXES and not field.isdecimal() and _is_json_after_a_bad_start(head):
        return objects()
    sound = [line for line in head.splitlines()[:_SAMPLE_LINES] if not cause_of_damage(line)]
    starts = (line[:_LINE_BYTES] for line in sound)
    lines = [text for line in starts if (text := line.decode("utf-8", "ignore").strip())]
    is_table = suffix in TABLE_SUFFIXES or bool(lines and looks_like_a_table(lines))
    if is_table and field in texts_of(partition):
        return rows(tables.table_without_text(head, name))
    if field.isdecimal() and (is_table or not on_plain):
        return rows(tables.table_by_number(head, name, int(field)))
    if field == AFTER_THE_ID and _start_with_ids(lines):
        return line_batches(content(), KaldiBatch)
    if field == "text" and suffix not in TABLE_SUFFIXES and _is_kaldi(name, lines):
        return line_batches(content(), KaldiBatch)
    if is_table and (table := tables.table_under_a_title(head, name, field)):
        return rows(table)
    if (is_table or not on_plain) and (cause := cause_of_damage(head.lstrip().splitlines()[0])):
        raise InputError(f"{name}, the first line: " + cause)
    if is_table:
        raise tables.no_such_column(head, name, field)
    if not on_plain:
        raise InputError(
            f"{name} is not JSON Lines, Parquet, or a table with a column {field!r}; for plain "
            "text leave out "
            + Option("field")
            + ", and for the words after an utterance id, pass "
            + Option("field", "2-")
        )
    on_plain(name)
    return line_batches(content(), PlainBatch, keep_blank=True)


def _is_json_after_a_bad_start(head: bytes) -> bool:
    """Whether at least half of the first lines are each a whole object."""
    lines = [line for line in head.splitlines()[:_SAMPLE_LINES] if line.strip()]
    return 2 * sum(bool(_JSON_LINE.fullmatch(line)) for line in lines) >= len(lines)


def _is_kaldi(name: str, lines: list[str]) -> bool:
    """Whether the lines are Kaldi's text, which has no header and no third column.

    The file's usual name settles a doubt.
    """
    if not _start_with_ids(lines[:1]) or any(line.count("\t") > 1 for line in lines):
        return False
    is_named_so = os.path.basename(name) == "text" and _start_with_ids(lines)
    return is_named_so or first_id(lines) is not None


def _start_with_ids(lines: list[str]) -> bool:
    return 2 * sum(bool(_LIKE_AN_ID.match(line)) for line in lines) > len(lines)


def _gathered(head: bytes, blocks: Iterator[Block], lines: int) -> bytes:
    """Add blocks to `head` until it has so many lines of text, or is a large enough sample."""
    while not head.strip() or (len(head) < _SAMPLE_BYTES and head.strip().count(b"\n") < lines - 1):
        if (block := next(blocks, None)) is None:
            break
        head += block.text
    return head


def _after_last_line(text: bytes) -> int:
    """Return where the last whole line ends. A CR at the very end may be half of a CRLF."""
    return (text.rfind(b"\n") + 1) or (text.rfind(b"\r", 0, -1) + 1)
