"""Train on a Parquet file and filter one, as docs/corpora.md does."""

import pyarrow
import pyarrow.parquet
from job_support import (
    CORPUS,
    QUERIES,
    assert_close,
    assert_equal,
    check_scores,
    output_of,
    perplexity,
    train,
)

nested = pyarrow.table({"meta": [{"body": line} for line in CORPUS]})
pyarrow.parquet.write_table(nested, "corpus.parquet", row_group_size=10)
check_scores(train("--field", "meta.body", text="corpus.parquet"))

BOUND = 10
rows = [{"id": number, "text": line} for number, line in enumerate(QUERIES)]
expected = [row for row in rows if perplexity([row["text"]]) <= BOUND]
assert 0 < len(expected) < len(rows)
pyarrow.parquet.write_table(pyarrow.Table.from_pylist(rows), "crawl.parquet")
flags = "--max-perplexity", BOUND, "-o", "kept.parquet"
output_of("lmstore", "filter", "model.lms", "crawl.parquet", *flags)
kept = pyarrow.parquet.read_table("kept.parquet").to_pylist()
scores = [row.pop("perplexity") for row in kept]
assert_equal(kept, expected)
assert_close(scores, [perplexity([row["text"]]) for row in expected])
