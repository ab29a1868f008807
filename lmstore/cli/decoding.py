"""The decode and rescore commands."""

import os
from argparse import SUPPRESS
from typing import Any

from lmstore.cli.arguments import Arguments, Parser, add_command, add_encoding
from lmstore.cli.decoding_flags import (
    add_emission_flags,
    add_lattice_flags,
    check_flags_apply,
    given_emission_flag,
)
from lmstore.cli.querying import add_queried_model
from lmstore.errors import OptionError

_LATTICE_FORMATS = ("slf", "kaldi", "nbest", "srilm", "confusion", "mesh", "text")


def add_commands(commands: Any) -> None:
    """Add this module's commands, with their arguments, to the parser's `commands`.

    Each parses the other's flags without showing them: `decode` to go on running the command lines
    of earlier releases, and `rescore` to say where they belong.
    """
    parser = add_command(commands, decode)
    parser.epilog = "For lattices, n-best lists and unspaced text, see `lmstore rescore --help`."
    _add_shared(parser, "EMISSIONS", ("emissions",), "0.45")
    add_emission_flags(parser, shown=True)
    add_lattice_flags(parser, shown=False)
    parser.add_argument("--symbols", help=SUPPRESS)

    parser = add_command(commands, rescore)
    parser.epilog = "For CTC emissions, see `lmstore decode --help`."
    weights = "1; slf: its lmscale, or 10; kaldi: 10; srilm: 8"
    _add_shared(parser, "LATTICE", _LATTICE_FORMATS, weights)
    add_lattice_flags(parser, shown=True)
    add_emission_flags(parser, shown=False)


def _add_shared(parser: Parser, inputs: str, formats: tuple[str, ...], weight: str) -> None:
    """Add what both commands take. The help names these inputs, formats and default weight."""
    add_queried_model(parser)
    parser.add_argument("inputs", metavar=inputs, nargs="*", default=["-"], help="default: stdin")
    parser.add_argument("-o", "--output", metavar="FILE", default="-", help="default: stdout")
    parser.add_argument(
        "--format",
        choices=(*_LATTICE_FORMATS, "emissions"),
        metavar="{" + ",".join(formats) + "}",
        help="default: by content",
    )
    parser.add_argument("--references", metavar="FILE", help="report word error rate against these")
    parser.add_argument(
        "--nbest", metavar="N", type=int, help="print id, score and words of the N best"
    )
    parser.add_argument("--json", action="store_true", help="print JSON Lines")
    parser.add_argument(
        "--weight", metavar="X", type=float, help=f"of the model (default: {weight})"
    )
    add_encoding(parser)


def decode(arguments: Arguments) -> None:
    """Find the likeliest words in a recogniser's CTC emissions."""
    are_emissions = _are_emissions(arguments)
    check_flags_apply(arguments, are_emissions)
    if are_emissions:
        from lmstore.cli.decoding_emissions import decode_emissions

        decode_emissions(arguments)
        return
    if arguments.read_symbols is None:
        arguments.read_symbols = arguments.symbols
    rescore(arguments)


def rescore(arguments: Arguments) -> None:
    """Find the likeliest words in lattices, confusion networks, n-best lists or unspaced text."""
    from lmstore.cli.decoding_lattices import decode_lattices

    flag = "--format emissions" if arguments.format == "emissions" else None
    if flag := flag or given_emission_flag(arguments):
        raise OptionError(f"{flag} is only for CTC emissions; use `lmstore decode`")
    decode_lattices(arguments)


def _are_emissions(arguments: Arguments) -> bool:
    from lmstore.decode.inputs.emissions.arrays import holds_emissions

    if arguments.format:
        return arguments.format == "emissions"
    if any(map(holds_emissions, arguments.inputs)):
        return True
    # A pipe cannot be looked into, and a missing file should be reported as that.
    is_hidden = any(path == "-" or not os.path.isfile(path) for path in arguments.inputs)
    is_numpy_name = any(path.endswith((".npy", ".npz")) for path in arguments.inputs)
    return is_hidden and (arguments.labels is not None or is_numpy_name)
