"""Find the best model of a recipe that fits in a given number of bytes."""

from bisect import bisect_left
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from lmstore.binding.store import Store
from lmstore.errors import OptionError, warn
from lmstore.layouts.choice import Layout
from lmstore.messages import Option
from lmstore.recipes.parts import Parts
from lmstore.recipes.recipe import ROOT, Recipe
from lmstore.tasks.budget.recipe_cuts import (
    cut_offs,
    ladder,
    mixing_only,
    smallest_component,
    weakest_component,
)
from lmstore.tasks.io.options import Storage
from lmstore.tasks.io.unwritten import PackedModel
from lmstore.tasks.training.recipe import NoCountsError, RecipeTraining, repacked
from lmstore.workspace.space import Workspace

# A width costs several trainings, but only one repacking.
_BITS_TO_TRAIN, _BITS_TO_REPACK = (8, 4), (12, 10, 8, 7, 6, 5, 4)


def fit_recipe(runs: RecipeTraining, recipe: Recipe, storage: Storage) -> PackedModel:
    """Train the exact model if it fits, and otherwise the smaller one of least perplexity."""
    max_bytes, whole = storage.max_bytes, _whole_layouts(storage)
    assert max_bytes is not None
    layouts = [layout for layout in whole if layout.is_tiny or layout.bits]
    for layout in whole:
        try:
            is_first = layout == whole[0]
            model = runs.train(recipe, layout) if is_first else runs.retrain(recipe, layout)
        except NoCountsError:
            if storage.layout:
                raise
            layouts.remove(layout)
            continue
        if (model := _recording(model, max_bytes)).file_bytes() <= max_bytes:
            return model
    del model
    layouts += _quantised_layouts(storage, _BITS_TO_TRAIN)
    return _Search(runs, max_bytes, runs.refit(recipe, whole[0])[1]).best(recipe, layouts)


def repack_recipe(space: Workspace, store: Store, storage: Storage) -> PackedModel:
    """Pack a recipe's store in the most exact way that fits. Without its text, nothing is cut."""
    max_bytes, own_bits, sizes = storage.max_bytes, store.manifest.model["bits"], []
    assert max_bytes is not None
    first, *others = _whole_layouts(storage)
    # More bits than the store has would bring nothing back.
    widths = tuple(bits for bits in _BITS_TO_REPACK if not own_bits or bits < own_bits)
    if own_bits and not first.is_tiny:
        first = Layout(first.name, first.bits or own_bits)
    for layout in [first, *others, *_quantised_layouts(storage, widths)]:
        try:
            model = repacked(store, Parts(space, layout))
        except NoCountsError:
            if storage.layout:
                raise
            continue
        model = _recording(model, max_bytes)
        sizes.append(model.file_bytes())
        if sizes[-1] <= max_bytes:
            return model
    raise OptionError(
        Option("max_size")
        + f" is too small: repacking this recipe's model needs {min(sizes)} bytes; "
        "train it again with " + Option("max_size") + ", which can also drop n-grams and components"
    )


def _whole_layouts(storage: Storage) -> list[Layout]:
    """The layouts that lose no more than was asked for, the faster first."""
    layout = storage.chosen_layout()
    return [layout, Layout("tiny")] if storage.may_be_tiny and not layout.is_tiny else [layout]


def _quantised_layouts(storage: Storage, widths: tuple[int, ...]) -> list[Layout]:
    layout = storage.chosen_layout()
    return [] if layout.is_tiny or layout.bits else [Layout(layout.name, bits) for bits in widths]


def _recording(model: PackedModel, max_bytes: int, **facts: Any) -> PackedModel:
    described = model.model.description
    budget = {"max_size": max_bytes, "layout": described["layout"], "bits": described["bits"]}
    return replace(model, training=model.training | {"budget": budget | facts})


class _Choice(NamedTuple):
    model: PackedModel
    perplexity: float
    is_cut: bool


@dataclass
class _Search:
    runs: RecipeTraining
    max_bytes: int
    perplexity_before: float
    dropped: list[str] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)

    def best(self, recipe: Recipe, layouts: list[Layout]) -> PackedModel:
        """Drop components only while no layout fits at any cut-off."""
        spared = None
        while not (choices := self._choices(recipe, layouts)):
            if spared not in recipe.specs[ROOT].parts():
                spared = self._last_resort(recipe, layouts)
            assert spared
            # Weights and bytes at the highest cut-offs would say little about a part's worth.
            weakest = weakest_component(recipe, self.runs.retrain(recipe, layouts[-1]), spared)
            self.dropped.append(weakest)
            recipe = mixing_only(recipe, [n for n in recipe.specs[ROOT].parts() if n != weakest])
            self.runs.refit(recipe, layouts[-1])
        if self.dropped:
            warn("to fit " + Option("max_size") + f", the mixture lost {', '.join(self.dropped)}")
        return min(choices, key=lambda choice: choice.perplexity).model

    def _last_resort(self, recipe: Recipe, layouts: list[Layout]) -> str:
        """The component to keep to the end. Refuse now if even it alone cannot fit."""
        name = smallest_component(recipe, self.runs.retrain(ladder(recipe)[-1], layouts[-1]))
        if name:
            alone = mixing_only(recipe, [name])
            runs = replace(self.runs, fitted=dict(self.runs.fitted))
            smallest = ladder(alone)[-1]
            for layout in layouts:
                with suppress(NoCountsError):
                    model = self._recorded(runs.refit(smallest, layout)[0], alone, smallest, 0.0)
                    self.sizes.append(model.file_bytes())
                    if self.sizes[-1] <= self.max_bytes:
                        return name
        raise OptionError(
            Option("max_size")
            + f" is too small: recipe {recipe.name} needs about {min(self.sizes)} bytes "
            "for these words; lower "
            + Option("max_vocab")
            + ", or use fewer classes or a plain n-gram model"
        )

    def _choices(self, recipe: Recipe, layouts: list[Layout]) -> list[_Choice]:
        choices = []
        for layout in layouts:
            # The only part with counts may have been dropped.
            with suppress(NoCountsError):
                if choice := self._largest(recipe, layout):
                    choices.append(choice)
                    if layout.bits and not choice.is_cut:
                        break
        return choices

    def _largest(self, recipe: Recipe, layout: Layout) -> _Choice | None:
        """The lowest cut-offs that fit. Weights hardly change a size, so trials keep old ones."""

        def fits(rung: Recipe) -> bool:
            model = self._recorded(self.runs.retrain(rung, layout), recipe, rung, 0.0)
            self.sizes.append(model.file_bytes())
            return self.sizes[-1] <= self.max_bytes

        rungs = ladder(recipe)
        if not fits(rungs[-1]):
            return None
        for rung in rungs[bisect_left(rungs, True, hi=len(rungs) - 1, key=fits) :]:
            model, perplexity = self.runs.refit(rung, layout)
            model = self._recorded(model, recipe, rung, perplexity)
            if model.file_bytes() <= self.max_bytes:
                return _Choice(model, perplexity, rung is not recipe)
        return None

    def _recorded(
        self, model: PackedModel, recipe: Recipe, rung: Recipe, perplexity: float
    ) -> PackedModel:
        own = cut_offs(recipe)
        raised = {name: counts for name, counts in cut_offs(rung).items() if counts != own[name]}
        key = "held_perplexity" if self.runs.dev is None else "dev_perplexity"
        costs = {f"{key}_before": self.perplexity_before, key: perplexity}
        return _recording(model, self.max_bytes, min_counts=raised, dropped=self.dropped, **costs)
