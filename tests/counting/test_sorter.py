import numpy as np
import pytest
from oracle import count
from samples import random_text

from lmstore.counting import buckets, counts, sorter
from lmstore.counting.counts import count_ngrams
from lmstore.text.corpus import read_corpus
from lmstore.text.sources import TextSource
from lmstore.text.vocabulary import WordChoice
from lmstore.tokens.rules import TextRules
from lmstore.workspace.space import Workspace


@pytest.mark.parametrize("highest", [1, 3, 5000, 2**32 - 1])
@pytest.mark.parametrize("block_bytes", [800, 40_000, 1 << 24])
def test_rows_come_out_sorted(monkeypatch, highest, block_bytes):
    monkeypatch.setattr(sorter, "_BLOCK_BYTES", block_bytes)
    monkeypatch.setattr(sorter, "_BATCH_BYTES", 1)
    monkeypatch.setattr(sorter, "_LEAST_RANGE_ROWS", 3000)
    rows = np.random.default_rng(highest).integers(0, highest, (20_000, 4), np.uint32)
    sorting = sorter.Sorter(Workspace(), order=3, extra=1)
    sorting.add(np.array_split(rows, 7))
    result = np.concatenate(
        [rows for runs in sorting.ranges() for rows in sorter.merge(runs, 3)]
    ).tolist()
    assert [row[:3] for row in result] == sorted(rows[:, :3].tolist())
    assert sorted(result) == sorted(rows.tolist())


@pytest.mark.parametrize("highest", [1, 40, 2**32 - 1])
@pytest.mark.parametrize("spare", [50_000, 1 << 30])
def test_buckets_sort_and_keep_equal_rows_in_order(monkeypatch, highest, spare):
    monkeypatch.setattr(Workspace, "spare", spare)
    monkeypatch.setattr(buckets, "_RANGE_BYTES", 30_000)
    rng = np.random.default_rng(highest)
    rows = rng.integers(0, highest, (9000, 3), np.uint32) >> rng.integers(
        0, 32, (9000, 1), np.uint32
    )
    rows[:, 2] = np.arange(len(rows))
    sorting = buckets.BucketSorter(Workspace(), order=2, extra=1)
    for half in np.array_split(rows, 2):
        sorting.add([*np.array_split(half, 7), half[:0]])
    result = np.concatenate([batch for batches in sorting.sorted_ranges() for batch in batches()])
    assert result.tolist() == sorted(rows.tolist())


@pytest.mark.parametrize("spare", [4000, 1 << 30])
def test_counts_and_links(monkeypatch, spare):
    monkeypatch.setattr(counts, "_RANGE_ROWS", 100)
    monkeypatch.setattr(Workspace, "spare", spare)
    text, space = random_text(0, 300), Workspace()
    table = count_ngrams(space, read_corpus(space, TextSource(text), TextRules(), WordChoice()), 4)
    found, shorter = {}, [()]
    for order, level in table.trie.levels.items():
        rows = np.concatenate([ids for _, ids in table.trie.rows(order)])
        ngrams = [tuple(table.trie.words[word].decode() for word in row) for row in rows]
        assert [shorter[place] for place in level.suffixes[:]] == [ngram[1:] for ngram in ngrams]
        found |= {ngram: n for ngram, n in zip(ngrams, table.counts[order][:], strict=True) if n}
        shorter = ngrams
    assert found == count(text, 4)
