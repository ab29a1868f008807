"""Read a recipe, apply the user's changes to it, and check it. See docs/recipes.md."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path
from typing import Any

from lmstore.errors import InputError, OptionError, UnknownOptionError, check_choice
from lmstore.messages import Option
from lmstore.output import StrPath
from lmstore.recipes.built_in import built_in_recipes
from lmstore.recipes.spec import Spec
from lmstore.smoothing.estimators import DEFAULT, ESTIMATORS
from lmstore.text.blocks import read_lines
from lmstore.tokens.special import spell

ROOT = "model"
_MOST_DEPTH, _MOST_USES = 16, 256
KINDS = sorted(
    path.parent.name.replace("_", "-") for path in Path(__file__).parent.glob("*/training.py")
)

Tables = dict[str, dict[str, Any]]


@dataclass
class Recipe:
    """A checked recipe: each component's TOML table, and the Spec that was made of it."""

    name: str
    tables: Tables
    specs: dict[str, Spec]

    @property
    def class_files(self) -> list[str]:
        given = (table.get("classes") for table in self.tables.values())
        return [path for path in given if isinstance(path, str) and path != "auto"]


def read_recipe(source: StrPath, changes: Mapping[str, Any]) -> Recipe:
    """Read a built-in recipe or a file, apply `changes`, and check the result.

    A change's key is COMPONENT.KEY, or KEY alone for every component that has it.
    """
    name, known = os.fspath(source), built_in_recipes()
    if name not in known and not os.path.exists(name):
        raise OptionError(
            Option("recipe")
            + f" is {name!r}, which is neither a file nor one of {', '.join(known)}"
        )
    text = known.get(name) or _recipe_text(name)
    try:
        tables = tomllib.loads(text)
        tables.pop("description", None)
        for component, table in tables.items():
            _check_table(component, table)
            # A recipe's own files are beside it.
            if (
                name not in known
                and isinstance(path := table.get("classes"), str)
                and path != "auto"
            ):
                table["classes"] = os.path.join(os.path.dirname(name), path)
        for key, value in changes.items():
            _change(tables, key, value)
        specs = {component: _make_spec(component, table) for component, table in tables.items()}
        _check_tree(specs)
    except tomllib.TOMLDecodeError as error:
        raise OptionError(f"recipe {name}: {error}") from None
    except OptionError as error:
        raise type(error)(f"recipe {name}: " + error.message) from None
    return Recipe(name, tables, specs)


def _recipe_text(path: str) -> str:
    try:
        return "\n".join(spell(line) for _, line in read_lines(path))
    except InputError as error:
        advice = "; a recipe is a TOML file, saved as UTF-8"
        if "encoding" in error.options:
            # That option is for the text, so the usual advice would not help here.
            raise InputError.at(
                error.file or path, error.line, "not valid UTF-8" + advice
            ) from None
        raise InputError(error.message + advice) from None


def _spec_type(table: dict[str, Any]) -> type[Spec]:
    kind: type[Spec] = import_module(
        f"lmstore.recipes.{table['kind'].replace('-', '_')}.training"
    ).Spec
    return kind


def _keys(table: dict[str, Any]) -> dict[str, Any]:
    return {field.name: field for field in fields(_spec_type(table)) if "check" in field.metadata}


def _check_table(name: str, table: Any) -> None:
    if not isinstance(table, dict):
        raise OptionError(f"{name} is outside any [component]")
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,60}", name):
        raise OptionError(f"[{name}]: a component's name is up to 60 letters, digits, - and _")
    check_choice(f"{name}.kind", table.get("kind"), KINDS)


def _change(tables: Tables, key: str, value: Any) -> None:
    name, _, rest = key.partition(".")
    chosen, setting = ({name: tables[name]}, rest) if name in tables and rest else (tables, key)
    changed = False
    for table in chosen.values():
        keys = _keys(table)
        if setting in keys:
            table[setting], changed = value, True
        elif "settings" in keys and _estimator_takes(table, keys, setting):
            table["settings"], changed = {**table.get("settings", {}), setting: value}, True
    if not changed:
        known = [f"{name}.{key}" for name, table in chosen.items() for key in _keys(table)]
        raise UnknownOptionError(f"no component has the key {key}{_hint(key, known)}")


def _estimator_takes(table: dict[str, Any], keys: dict[str, Any], setting: str) -> bool:
    name = table.get("smoothing", keys["smoothing"].default_factory())
    known = ESTIMATORS.get(name if isinstance(name, str) else DEFAULT)
    return (
        known is not None and known.takes(setting) and isinstance(table.get("settings", {}), dict)
    )


def _hint(key: str, known: list[str]) -> str:
    close = get_close_matches(key, known, 1)
    return f"; did you mean {close[0]}?" if close else f"; there are {', '.join(known[:12])}"


def _make_spec(name: str, table: dict[str, Any]) -> Spec:
    keys, given = _keys(table), {key: value for key, value in table.items() if key != "kind"}
    for key, value in given.items():
        if key not in keys:
            raise UnknownOptionError(
                f"{name}.{key} is no key of a {table['kind']}{_hint(key, list(keys))}"
            )
        keys[key].metadata["check"](f"{name}.{key}", value)
    for key, field in keys.items():
        if key not in given and field.default_factory is MISSING:
            raise OptionError(f"{name}.{key} is missing")
    return _spec_type(table)(name=name, **given)


def _check_tree(specs: dict[str, Spec]) -> None:
    if ROOT not in specs:
        raise OptionError(f"there is no [{ROOT}], the component that the others are parts of")
    visited = []

    def visit(spec: Spec, within: list[str]) -> tuple[float, bool]:
        visited.append(spec.name)
        if len(within) > _MOST_DEPTH or len(visited) > _MOST_USES:
            raise OptionError(f"it passes the limit of {_MOST_USES} parts, {_MOST_DEPTH} deep")
        key = f"{spec.name}.{'components' if hasattr(spec, 'components') else 'base'}"
        for name in spec.parts():
            if name not in specs or name in within:
                fault = "would contain itself" if name in specs else "is no component"
                raise OptionError(f"{key}: {name} {fault}")
        parts = [specs[name] for name in spec.parts()]
        found = [visit(part, [*within, part.name]) for part in parts]
        reaches, complete = [reach for reach, _ in found], [whole for _, whole in found]
        spec.check(parts)
        spec.check_parts(reaches, complete)
        return spec.reach(reaches), spec.is_complete(complete)

    if not visit(specs[ROOT], [ROOT])[1]:
        raise OptionError(f"{ROOT} gives some words no probability; mix it with an ngram")
    if unused := [name for name in specs if name not in visited]:
        raise OptionError(f"{unused[0]} is no part of [{ROOT}]")
