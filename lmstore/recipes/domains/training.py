"""Train word domains: for each significant word, a model of the text around its occurrences."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lmstore.binding.source import Description
from lmstore.recipes import spec
from lmstore.recipes.adaptive import Adaptive, fit_shares
from lmstore.recipes.sample import Sample, row_starts
from lmstore.recipes.spec import name_of_part, one_of, option, real, require, whole
from lmstore.recipes.trainer import Trainer
from lmstore.text.vocabulary import SPECIALS
from lmstore.tokens.special import BOS, DOCUMENT, unspell
from lmstore.workspace.column import Array

# A longer line or document is cut, so that text with no marks still has fragments.
_LONGEST_FRAGMENT = 5000
# One weight needs no more dev text than this, and domains are slow to query.
_FITTING_TOKENS = 30_000


def _check_words(key: str, value: object) -> None:
    require(
        key,
        value,
        isinstance(value, list) and all(isinstance(w, str) for w in value),
        "a list of words",
    )


@dataclass(kw_only=True)
class Spec(Adaptive):
    """The keys of a `domains` component."""

    bytes_per_token: ClassVar[int] = 100
    base: str = name_of_part()
    combine: str = one_of("decay", "equal", "union")
    weight: float | str = real("fitted", 1e-6, 1, ["fitted"])
    domains: int = whole(64, 1, 64)
    window: int = whole(42, 1, 1000)
    decay: float = real(7.0, 0.1, 1000)
    factors: int = whole(2, 1, 10)
    fragment: str = one_of("line", "window", "document")
    radius: int = whole(50, 1, _LONGEST_FRAGMENT)
    stop_words: list[str] = option([], _check_words)
    too_frequent: int = whole(200, 0, 10**9)
    most_tokens: int = whole(10_000, 1, 200_000)

    @property
    def needs_dev(self) -> bool:
        return self.weight == "fitted"

    def parts(self) -> list[str]:
        return [self.base]

    def check(self, parts: list[spec.Spec]) -> None:
        fits = self.combine != "union" or self.domains <= 10
        require(f"{self.name}.domains", self.domains, fits, "at most 10 for a union")
        fits = self.combine == "decay" or self.weight != 1
        require(f"{self.name}.weight", self.weight, fits, "below 1, to leave the base a share")

    def train(self, trainer: Trainer) -> Description:
        text, firsts, edges = self._index(trainer)
        arrays = {"text": text, "firsts": firsts, "edges": edges}
        described = {
            key: getattr(self, key) for key in ("combine", "domains", "window", "decay", "factors")
        }
        described |= {
            key: trainer.parts.numbers(f"{self.name}/{key}", array) for key, array in arrays.items()
        }
        described |= {"kind": "domains", "base": trainer.component(self.base)}

        weight = (
            trainer.fit(self.name, lambda: self._fit(trainer, described))
            if self.needs_dev
            else self.weight
        )
        trainer.note(self, weight=weight, significant_words=int(np.count_nonzero(np.diff(firsts))))
        return described | {"weight": weight}

    def _fit(self, trainer: Trainer, described: Description) -> float:
        dev = Sample(trainer.dev.ids[:_FITTING_TOKENS], trainer.dev.size)
        trials = [described["base"], *(described | {"weight": w} for w in (0.5, 1))]
        found = trainer.parts.space.map(
            lambda trial: trainer.trace(trial, dev).probabilities, trials
        )
        plain, half, whole = found
        if self.combine != "decay":
            return float(fit_shares(plain, half, np.zeros(len(dev), np.intp), 1)[0])
        # With decay, 1 / (P - P_base) is linear in 1 / weight, so two trials give all the rest.
        moved = (np.abs(half - plain) > 1e-6 * plain) & (np.abs(whole - plain) > 1e-6 * plain)
        at_two, at_one = 1 / (half - plain)[moved], 1 / (whole - plain)[moved]

        def likelihood(weight: float) -> float:
            return np.log(plain[moved] + 1 / (at_one + (1 / weight - 1) * (at_two - at_one))).sum()

        return max(np.geomspace(1, 0.001, 46).tolist(), key=likelihood)

    def _index(self, trainer: Trainer) -> tuple[Array, Array, Array]:
        """The text; each word's first fragment; and the fragments' starts and ends."""
        ids = np.append(np.uint32(BOS), trainer.text.ids)
        documents = np.cumsum(ids == DOCUMENT)[ids != DOCUMENT]
        text = ids[ids != DOCUMENT]
        # Ids fall by frequency.
        significant = np.arange(trainer.text.size) >= SPECIALS + self.too_frequent
        for word in self.stop_words:
            significant[trainer.words.get(trainer.rules.token(unspell(word))) or 0] = False
        places = np.flatnonzero(significant[text])
        places = places[np.argsort(text[places], kind="stable")]
        starts, ends = self._fragments(text, documents, places)

        # Join a word's fragments where they overlap, so that no token counts twice.
        words = text[places]
        is_new = np.ones(len(words), np.bool_)
        is_new[1:] = (words[1:] != words[:-1]) | (starts[1:] >= ends[:-1])
        words, starts, ends = words[is_new], starts[is_new], ends[np.roll(is_new, -1)]
        ends = np.minimum(ends, starts + max(self.most_tokens, 2 * _LONGEST_FRAGMENT))
        # Of a large domain, keep every so many fragments.
        strides = np.ceil(np.bincount(words, ends - starts) / self.most_tokens).astype(np.int64)
        kept = (np.arange(len(words)) - np.searchsorted(words, words)) % strides[words] == 0
        edges = np.column_stack([starts[kept], ends[kept]]).reshape(-1)
        return text, row_starts(words[kept], trainer.text.size), edges

    def _fragments(self, text: Array, documents: Array, places: Array) -> tuple[Array, Array]:
        units = np.cumsum(text == BOS) if self.fragment == "line" else documents
        starts, ends = (np.searchsorted(units, units[places], side) for side in ("left", "right"))
        if self.fragment == "window":
            return np.maximum(starts, places - self.radius), np.minimum(
                ends, places + self.radius + 1
            )
        starts = places - (places - starts) % _LONGEST_FRAGMENT
        return starts, np.minimum(ends, starts + _LONGEST_FRAGMENT)
