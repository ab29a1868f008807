"""The corpus under study, and models of it."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import lmstore
from lmstore.tasks.reporting.evaluation import Evaluation, scored_tokens
from lmstore.text.sources import TextSource

Table = Iterator[tuple[object, ...]]


class Corpus:
    def __init__(self, folder: Path, scratch: Path, other: Path | None) -> None:
        self.folder, self.scratch, self._other = folder, scratch, other
        self.train, self.dev, self.test = (
            folder / f"{name}.txt" for name in ("train", "dev", "test")
        )
        self.vocab = folder / "vocab.txt"
        if not self.vocab.exists():
            words = {w for p in (self.train, self.dev, self.test) for w in p.read_bytes().split()}
            self.vocab = scratch / "vocab.txt"
            self.vocab.write_bytes(b"\n".join(sorted(words)))

    @property
    def other(self) -> Path | list[str]:
        if self._other:
            return self._other
        sys.path.append(str(Path(__file__).parents[1]))
        from speeches import addresses

        return [line for year, lines in addresses() if 2001 <= year <= 2020 for line in lines]

    def model(self, order: int | None = None, **options: Any) -> lmstore.Model:
        path = self.scratch / "model.lms"
        lmstore.train(self.train, path, order, **{"vocab": self.vocab} | options)
        return lmstore.open(path)

    def result(self, order: int | None = None, **options: Any) -> Evaluation:
        return lmstore.evaluate(self.model(order, **options), self.test)

    def perplexity(self, order: int | None = None, **options: Any) -> float:
        return self.result(order, **options).perplexity

    def token_scores(self, model: lmstore.Model) -> tuple[np.ndarray, np.ndarray]:
        """Each test token's log10 probability, and the order that answered it."""
        runs = scored_tokens(model, TextSource(self.test))
        _, logprobs, orders = map(np.concatenate, zip(*runs, strict=True))
        return logprobs[orders > 0].astype(np.float64), orders[orders > 0]
