"""The parser, and the arguments that several commands share."""

import argparse
import os
import re
import tomllib
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NoReturn

from lmstore.limits import MAX_BITS, MIN_BITS
from lmstore.tokens.rules import NORMAL_FORMS, TOKEN_KINDS

Arguments = argparse.Namespace

TEXT_RULES = ("tokens", "tokenizer", "lowercase", "normalize")

_LIST_FLAGS = ("--min-count", "--weights")
_NUMBERS = re.compile(r"([-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|nan|inf)([, ]+|$))+", re.IGNORECASE)


class Parser(argparse.ArgumentParser):
    """An argument parser with one-line errors, which takes no abbreviated flags."""

    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")

    def parse_command(self, commands: Any, argv: Sequence[str]) -> Arguments:
        """Parse a command and its arguments.

        Files and options may come in any order, which argparse's subcommands do not allow.
        """
        if not argv or argv[0] not in commands.choices:
            self.parse_args(argv)
            self.exit(2, self.format_help())
        arguments: Arguments = commands.choices[argv[0]].parse_intermixed_args(
            _join_numbers(argv[1:])
        )
        return arguments


def _join_numbers(argv: Sequence[str]) -> list[str]:
    """Join the numbers after a list flag, so that the list stops short of a file's name."""
    joined: list[str] = []
    for argument in argv:
        flag, _, numbers = joined[-1].partition("=") if joined else ("", "", "")
        if flag in _LIST_FLAGS and _NUMBERS.fullmatch(argument):
            joined[-1] = f"{flag}={numbers} {argument}"
        else:
            joined.append(argument)
    return joined


def whole_numbers(text: str) -> list[int]:
    return [int(number) for number in text.replace(",", " ").split()]


def real_numbers(text: str) -> list[float]:
    return [float(number) for number in text.replace(",", " ").split()]


def add_command(commands: Any, run: Callable[[Arguments], None], name: str = "") -> Parser:
    """Add a command that calls `run`, with that function's name and its docstring as help."""
    summary = (run.__doc__ or "").split("\n")[0]
    parser: Parser = commands.add_parser(
        name or run.__name__, help=summary, description=run.__doc__
    )
    parser.set_defaults(run=run)
    return parser


def options(arguments: Arguments, *left_out: str) -> dict[str, Any]:
    """Return the flags that were given, less those `left_out`, as a task's keyword arguments."""
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    return {name: value for name, value in given.items() if name not in ("run", "quiet", *left_out)}


def add_model(parser: Parser) -> None:
    parser.add_argument("model", metavar="MODEL", help="the model file")


def add_tokenizer(parser: Any, purpose: str) -> None:
    parser.add_argument(
        "--tokenizer", metavar="FILE", help=f"a SentencePiece model or a tokenizer.json, {purpose}"
    )


def add_text_rules(parser: Any, tokenizer_purpose: str, reach: str) -> None:
    """Add the flags that say how text becomes tokens. `reach` says what they apply to."""
    parser.add_argument("--tokens", choices=TOKEN_KINDS, help="what a token is (default: word)")
    add_tokenizer(parser, tokenizer_purpose)
    parser.add_argument(
        "--lowercase", action="store_true", default=None, help=f"lower-case {reach}"
    )
    parser.add_argument(
        "--normalize", type=str.upper, choices=NORMAL_FORMS, help=f"a Unicode form for {reach}"
    )


def text_rules(arguments: Arguments) -> dict[str, Any]:
    """Return the flags of `add_text_rules` as keyword arguments."""
    return {name: getattr(arguments, name) for name in TEXT_RULES}


def add_encoding(parser: Any) -> None:
    parser.add_argument(
        "--encoding", metavar="NAME", help="the input's encoding, if not UTF-8 or marked UTF-16"
    )


def add_field(parser: Any, default: str = "the text is plain") -> None:
    """Add --field to `parser`. Its help says that `default` holds without it."""
    parser.add_argument(
        "--field",
        metavar="NAME",
        help="the field of JSON Lines, CSV, TSV or Parquet that holds the text: a name, a.b if "
        f"nested, a column's number, or 2- for Kaldi's text (default: {default})",
    )


def add_json(parser: Parser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def add_output(parser: Parser, what: str = "MODEL", default: str | None = None) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar=what,
        required=default is None,
        default=default,
        action=_Output,
        help="the file to write" + " (default: stdout)" * (default == "-"),
    )


def add_layout(parser: Parser, budget: bool = False) -> None:
    """Add --layout and --bits; with `budget`, also --max-size and --dev."""
    group = parser.add_argument_group("size")
    group.add_argument(
        "--layout",
        choices=["fast", "compact", "tiny"],
        help="default: fast, or a small one with a size option",
    )
    group.add_argument(
        "--bits", metavar="N", type=int, help=f"quantise to {MIN_BITS} to {MAX_BITS} bits a value"
    )
    if budget:
        group.add_argument(
            "--max-size", metavar="SIZE", help="prune and quantise to fit, such as 10MB"
        )
        add_dev(group)


def add_settings(parser: Any) -> None:
    parser.add_argument(
        "--set",
        metavar="KEY=VALUE",
        dest="settings",
        action=_Setting,
        help="change a setting or fix a parameter; repeatable",
    )


def add_dev(parser: Any) -> None:
    parser.add_argument("--dev", metavar="TEXT", help="held-out text to make choices on")


def add_resources(parser: Parser) -> Any:
    """Add --memory, --threads, --temp-dir and --quiet, and return their group."""
    group = parser.add_argument_group("resources")
    group.add_argument(
        "--memory", metavar="SIZE", help="memory to stay within (default: half of what is free)"
    )
    group.add_argument("--threads", metavar="N", type=int, help="default: one for each core")
    group.add_argument("--temp-dir", metavar="DIR", help="for scratch files (default: $TMPDIR)")
    group.add_argument("-q", "--quiet", action="store_true", help="no progress and no summary")
    return group


class _Output(argparse.Action):
    def __call__(self, parser: Any, arguments: Arguments, value: Any, flag: Any = None) -> None:
        if flag == "-o" and value.isdigit():
            parser.error(
                f"-o names the output file; for the order use --order {value} "
                f"(and for a file of that name, {os.path.join(os.curdir, value)})"
            )
        setattr(arguments, self.dest, value)


class _Setting(argparse.Action):
    def __call__(self, parser: Any, arguments: Arguments, value: Any, flag: Any = None) -> None:
        key, equals, text = value.partition("=")
        if not equals:
            parser.error(f"--set takes KEY=VALUE, not {value}")
        setattr(arguments, self.dest, (getattr(arguments, self.dest) or {}) | {key: _literal(text)})


def _literal(text: str) -> Any:
    """A TOML value, a list with no brackets, or else the text itself."""
    for attempt in (text, f"[{text}]"):
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(f"value = {attempt}")["value"]
    with suppress(ValueError):
        return float(text)
    return text


def as_paths(names: Sequence[str]) -> list[Any]:
    """Mark names as paths, since a task may take a list of plain strings for sentences."""
    return [_FileName(name) for name in names]


class _FileName(os.PathLike[str]):
    """A path that keeps its spelling, where pathlib would turn ./- into stdin."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __fspath__(self) -> str:
        return self.name
