"""Score a Hugging Face dataset by perplexity, and keep its better half.

Usage: python filter_dataset.py MODEL DOCS.jsonl KEPT.parquet
"""

import statistics
import sys

import datasets

import lmstore


def add_perplexity(batch: dict[str, list], model: lmstore.Model) -> dict[str, list]:
    """Return the new column for a batch of rows."""
    return {"perplexity": lmstore.perplexities(model, batch["text"])}


def main(model_path: str, source: str, output: str) -> None:
    """Write the records of `source` whose perplexity is at most the median to `output`."""
    data = datasets.Dataset.from_json(source)
    data = data.map(
        add_perplexity,
        batched=True,
        num_proc=2,
        # A model pickles as its path, so each process maps the same file.
        fn_kwargs={"model": lmstore.open(model_path)},
        # The cache knows only that path, and would miss a model that was trained again.
        load_from_cache_file=False,
        features=datasets.Features({**data.features, "perplexity": datasets.Value("float64")}),
    )
    bound = statistics.median(value for value in data["perplexity"] if value is not None)
    kept = data.filter(lambda row: row["perplexity"] is not None and row["perplexity"] <= bound)
    kept.to_parquet(output)
    print(f"kept {len(kept):,} of {len(data):,} records, up to perplexity {bound:.1f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
