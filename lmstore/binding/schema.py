"""Small rules that check a value from a manifest, and give it back with only what they know."""

import math
from collections.abc import Callable, Mapping
from typing import Any

Rule = Callable[[Any], Any]


class SchemaError(Exception):
    """A value breaks its rule. `keys` lead to it from the top."""

    def __init__(self, fault: str) -> None:
        self.fault = fault
        self.keys: list[str] = []

    def __str__(self) -> str:
        return f"{'.'.join(self.keys) or 'it'} {self.fault}"


def _unexpected(value: Any, expected: str) -> SchemaError:
    return SchemaError(f"is {repr(value)[:40]}, and should be {expected}")


def _below(key: object, rule: Rule, value: Any) -> Any:
    try:
        return rule(value)
    except SchemaError as error:
        error.keys.insert(0, str(key)[:60])
        raise


def whole(low: int, high: int) -> Rule:
    def check(value: Any) -> int:
        if type(value) is not int or not low <= value <= high:
            raise _unexpected(value, f"a whole number from {low:,} to {high:,}")
        return value

    return check


def real(low: float = 0, high: float = math.inf) -> Rule:
    def check(value: Any) -> Any:
        if type(value) not in (int, float) or not (low <= value <= high and math.isfinite(value)):
            raise _unexpected(value, f"a number from {low:g} to {high:g}")
        return value

    return check


def one_of(*choices: Any) -> Rule:
    def check(value: Any) -> Any:
        if not any(type(value) is type(choice) and value == choice for choice in choices):
            raise _unexpected(value, f"one of {', '.join(map(repr, choices))}")
        return value

    return check


boolean = one_of(False, True)


def string(value: Any) -> str:
    if not isinstance(value, str):
        raise _unexpected(value, "a string")
    return value


def or_nil(rule: Rule) -> Rule:
    return lambda value: None if value is None else rule(value)


def list_of(rule: Rule, least: int = 0, most: int = 1 << 32) -> Rule:
    def check(value: Any) -> list[Any]:
        if not isinstance(value, list) or not least <= len(value) <= most:
            raise _unexpected(value, f"a list of {least:,} to {most:,} items")
        return [_below(place, rule, item) for place, item in enumerate(value)]

    return check


def pair(first: Rule, second: Rule) -> Rule:
    def check(value: Any) -> list[Any]:
        if not isinstance(value, list) or len(value) != 2:
            raise _unexpected(value, "a pair")
        return [_below(0, first, value[0]), _below(1, second, value[1])]

    return check


def map_of(rule: Rule) -> Rule:
    def check(value: Any) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise _unexpected(value, "a map")
        return {string(key): _below(key, rule, item) for key, item in value.items()}

    return check


def record(required: Mapping[str, Rule], optional: Mapping[str, Rule] | None = None) -> Rule:
    """A map with these keys. Any others are left out, as the format says."""
    rules = {**required, **(optional or {})}

    def check(value: Any) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise _unexpected(value, "a map")
        for key in required:
            if key not in value:
                raise SchemaError(f"has no key {key}")
        return {key: _below(key, rules[key], item) for key, item in value.items() if key in rules}

    return check


def chosen_by(key: str, rules: Mapping[str, Rule]) -> Rule:
    """A map whose value for `key` says which of the rules it follows."""
    choice = record({key: one_of(*rules)})

    def check(value: Any) -> dict[str, Any]:
        chosen = choice(value)
        return chosen | rules[chosen[key]](value)

    return check
