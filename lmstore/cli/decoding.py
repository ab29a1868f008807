"""The decode command."""

import json
import math
import os
from typing import Any, BinaryIO

from lmstore.cli.arguments import Arguments, add_command, add_encoding
from lmstore.cli.decoding_flags import add_emission_flags, check_flags_apply, report_errors
from lmstore.cli.querying import add_queried_model, open_queried_model
from lmstore.errors import OptionError
from lmstore.output import check_target, writing
from lmstore.tokens.special import unspell

_FORMATS = ("slf", "kaldi", "nbest", "srilm", "confusion", "mesh", "text", "emissions")
_SEARCH_OPTIONS = ("weight", "penalty", "stack_size", "beam")


def add_commands(commands: Any) -> None:
    """Add this module's commands, with their arguments, to the parser's `commands`."""
    parser = add_command(commands, decode)
    add_queried_model(parser)
    parser.add_argument("inputs", metavar="INPUT", nargs="*", default=["-"], help="default: stdin")
    parser.add_argument("-o", "--output", metavar="FILE", default="-", help="default: stdout")
    parser.add_argument("--format", choices=_FORMATS, help="default: by content")
    parser.add_argument("--references", metavar="FILE", help="report word error rate against these")
    parser.add_argument(
        "--nbest", metavar="N", type=int, help="print id, score and words of the N best"
    )
    parser.add_argument("--json", action="store_true", help="print JSON Lines")
    parser.add_argument("--incremental", action="store_true", help="print words as they settle")
    parser.add_argument("--log-base", choices=["e", "10"], help="of n-best scores (default: e)")
    parser.add_argument("--symbols", metavar="FILE", help="the words.txt of Kaldi's lattices")
    parser.add_argument(
        "--fillers",
        metavar="WORDS",
        help="the silences and noises to drop, with commas between (default: the usual ones)",
    )
    group = parser.add_argument_group("search")
    group.add_argument(
        "--acoustic-scale", metavar="X", type=float, help="multiplies a lattice's or list's scores"
    )
    group.add_argument(
        "--weight",
        metavar="X",
        type=float,
        help="of the model (default: 1; slf: its lmscale, or 10; kaldi: 10; srilm: 8; "
        "emissions: 0.4)",
    )
    group.add_argument("--penalty", metavar="X", type=float, help="log10 taken off for each word")
    group.add_argument(
        "--stack-size", metavar="N", type=int, help="states kept at a position; 0: all"
    )
    group.add_argument(
        "--beam", metavar="X", type=float, help="drop paths this far behind, in log10"
    )
    add_emission_flags(parser)
    add_encoding(parser)


def decode(arguments: Arguments) -> None:
    """Find the likeliest words in CTC emissions, lattices, n-best lists or unspaced text."""
    are_emissions = _are_emissions(arguments)
    check_flags_apply(arguments, are_emissions)
    if are_emissions:
        from lmstore.cli.decoding_emissions import decode_emissions

        decode_emissions(arguments)
    else:
        _decode_lattices(arguments)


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


def _decode_lattices(arguments: Arguments) -> None:
    from lmstore.decode.inputs import files
    from lmstore.decode.inputs.references.scoring import References

    given = {name: getattr(arguments, name) for name in _SEARCH_OPTIONS}
    search = {name: value for name, value in given.items() if value is not None}
    if search.get("stack_size") == 0:
        search["stack_size"] = None
    if arguments.incremental and (arguments.nbest or arguments.json or arguments.references):
        raise OptionError("--incremental does not go with --nbest, --json or --references")
    side_files = arguments.references or "", arguments.symbols or ""
    check_target(arguments.output, [arguments.model, *arguments.inputs, *side_files])
    fillers = None if arguments.fillers is None else arguments.fillers.replace(",", " ").split()
    model, results = open_queried_model(arguments), []
    common = model, arguments.inputs, arguments.format
    references = arguments.references and References(
        model, arguments.references, arguments.encoding, fillers
    )
    with writing(arguments.output) as out:
        if arguments.incremental:
            settled = files.decode_incrementally(
                *common, arguments.encoding, fillers=fillers, **search
            )
            _print_settled(out, settled)
            return
        nbest = 1 if arguments.nbest is None else arguments.nbest
        base = 10 if arguments.log_base == "10" else math.e
        for key, hypotheses in files.decode_files(
            *common,
            nbest,
            base,
            arguments.encoding,
            symbols=arguments.symbols,
            fillers=fillers,
            acoustic_scale=arguments.acoustic_scale,
            **search,
        ):
            out.write(unspell(_result_text(arguments, str(key), hypotheses) + "\n"))
            out.flush()
            if references:
                results.append((key, hypotheses[0].words))
    if references:
        report_errors(arguments, *references.count_errors(results))


def _result_text(arguments: Arguments, key: str, hypotheses: list[Any]) -> str:
    if arguments.json:
        found = [
            {"text": " ".join(h.words), "score": h.score, "logprob": h.logprob} for h in hypotheses
        ]
        return json.dumps({"id": key, "hypotheses": found})
    if arguments.nbest:
        return "\n".join(f"{key}\t{h.score:.6f}\t{' '.join(h.words)}" for h in hypotheses)
    return " ".join(hypotheses[0].words)


def _print_settled(out: BinaryIO, settled: Any) -> None:
    gap = ""
    for words, ended in settled:
        out.write(unspell(gap * bool(words) + " ".join(words) + "\n" * ended))
        out.flush()
        gap = "" if ended else " " if words else gap
