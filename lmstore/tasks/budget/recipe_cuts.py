"""Smaller versions of a recipe: with higher cut-offs, or with fewer components."""

from dataclasses import replace
from itertools import pairwise

from lmstore.layouts.packed import Packed
from lmstore.recipes.estimated import Estimated
from lmstore.recipes.mixture.training import Spec as Mixture
from lmstore.recipes.recipe import ROOT, Recipe
from lmstore.tasks.io.unwritten import PackedModel

# The last one leaves next to nothing above the unigrams.
_CUT_OFFS = (1, 2, 3, 4, 6, 9, 14, 24, 50, 200, 1_000_000)


def cut_offs(recipe: Recipe) -> dict[str, list[int]]:
    """The least count of each order, for the components that have them."""
    specs = recipe.specs.items()
    return {name: spec.min_counts() for name, spec in specs if isinstance(spec, Estimated)}


def ladder(recipe: Recipe) -> list[Recipe]:
    """List the recipe and ever smaller versions of it, each with higher cut-offs than the last.

    A new cut-off starts at the highest order, and spreads down.
    """
    own, rungs = cut_offs(recipe), [recipe]
    for lower, higher in pairwise(_CUT_OFFS):
        for depth in range(1, max(map(len, own.values()), default=0)):
            # One component at a time, since a step of them all could leave much room unused.
            for name, counts in own.items():
                raised = [1] + [
                    max(counts[k], higher if k >= len(counts) - depth else lower)
                    for k in range(1, len(counts))
                ]
                rung = Recipe(recipe.name, dict(rungs[-1].tables), dict(rungs[-1].specs))
                spec = rung.specs[name]
                assert isinstance(spec, Estimated)
                rung.specs[name] = replace(spec, min_count=raised)
                rung.tables[name] = recipe.tables[name] | {"min_count": raised}
                if raised != spec.min_counts():
                    rungs.append(rung)
    return rungs


def smallest_component(recipe: Recipe, trained: PackedModel) -> str | None:
    """The top mixture's smallest component that can stand alone. None if there is no mixture."""
    root = recipe.specs[ROOT]
    if not isinstance(root, Mixture):
        return None
    complete = [name for name in root.components if _is_complete(recipe, name)]
    return min(complete, key=lambda name: _bytes_of(trained, _used(recipe, name)))


def weakest_component(recipe: Recipe, trained: PackedModel, spared: str) -> str:
    """The top mixture's component that has the least weight for the bytes that only it needs."""
    names, weights = recipe.specs[ROOT].parts(), trained.training["components"][ROOT]["weights"]

    def worth(name: str) -> float:
        others = {part for other in names if other != name for part in _used(recipe, other)}
        return float(weights[name] / max(_bytes_of(trained, _used(recipe, name) - others), 1))

    return min((name for name in names if name != spared), key=worth)


def _bytes_of(trained: PackedModel, names: set[str]) -> int:
    arrays = trained.model.arrays
    kept = {key: array for key, array in arrays.items() if key.split("/")[1] not in names}
    rest = replace(trained, model=Packed(trained.model.description, kept))
    return trained.file_bytes() - rest.file_bytes()


def mixing_only(recipe: Recipe, names: list[str]) -> Recipe:
    """The recipe with only these components in its top mixture."""
    root = recipe.specs[ROOT]
    assert isinstance(root, Mixture)
    smaller = Recipe(recipe.name, dict(recipe.tables), dict(recipe.specs))
    if len(names) == 1:
        smaller.specs[ROOT] = replace(recipe.specs[names[0]], name=ROOT)
        smaller.tables[ROOT] = recipe.tables[names[0]]
    else:
        weights = root.weights
        if isinstance(weights, list):
            weights = [weights[root.components.index(name)] for name in names]
        smaller.specs[ROOT] = replace(root, components=names, weights=weights)
        smaller.tables[ROOT] = recipe.tables[ROOT] | {"components": names, "weights": weights}
    used = _used(smaller, ROOT)
    return Recipe(
        recipe.name,
        {name: table for name, table in smaller.tables.items() if name in used},
        {name: spec for name, spec in smaller.specs.items() if name in used},
    )


def _used(recipe: Recipe, name: str) -> set[str]:
    return {name}.union(*(_used(recipe, part) for part in recipe.specs[name].parts()))


def _is_complete(recipe: Recipe, name: str) -> bool:
    spec = recipe.specs[name]
    return spec.is_complete([_is_complete(recipe, part) for part in spec.parts()])
