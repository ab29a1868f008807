"""Write ARPA text. See formats/arpa.md."""

from base64 import b64encode
from collections.abc import Iterator, Sequence
from functools import partial

from lmstore import progress
from lmstore.foreign._printing import arpa_lines
from lmstore.smoothing.table import BackoffTable
from lmstore.tokens.rules import TextRules
from lmstore.tokens.table.building import table_for
from lmstore.workspace.column import Array, chunks


def write_arpa(
    table: BackoffTable, rules: TextRules, extra_unigrams: Sequence[bytes] = ()
) -> Iterator[bytes | memoryview]:
    """Yield a model as ARPA text, in parts. `extra_unigrams` are lines for words it lacks."""
    trie = table.trie
    if rules != TextRules():
        lowercase, form = "yes" if rules.lowercase else "no", rules.normalize or "none"
        yield f"# lmstore: tokens={rules.tokens} lowercase={lowercase} normalize={form}\n".encode()
    if rules.language or rules.prose:
        packed = b64encode(table_for(rules, trie.words.spellings())) if rules.prose else b"none"
        yield b"# lmstore: language=%b prose=%b\n" % ((rules.language or "none").encode(), packed)
    yield b"\\data\\\n"
    # KenLM refuses a model with no section of bigrams.
    for order, size in enumerate(trie.sizes + [0] * (trie.order == 1), 1):
        yield f"ngram {order}={size + (order == 1) * len(extra_unigrams)}\n".encode()
    with progress.bar("writing", sum(trie.sizes)) as advance:
        for order in trie.levels:
            yield f"\n\\{order}-grams:\n".encode()
            if order == 1:
                yield b"".join(extra_unigrams)
            parts = (
                (where.start + part.start, ids[part])
                for where, ids in trie.rows(order)
                for part in chunks(len(ids), 1 << 15)
            )
            for count, lines in trie.space.map(partial(_print, table), parts):
                yield lines
                advance(count)
    yield b"\n\\2-grams:\n" * (trie.order == 1) + b"\n\\end\\\n"


def _print(table: BackoffTable, part: tuple[int, Array]) -> tuple[int, memoryview]:
    start, ids = part
    where, order = slice(start, start + len(ids)), ids.shape[1]
    # pyctcdecode passes over a unigram that has no weight.
    return len(ids), arpa_lines(table.trie.words, ids, *table.values(order, where), order == 1)
