"""The work of the rescore command: lattices, lists, confusion networks and unspaced text."""

import json
import math
from typing import Any, BinaryIO

from lmstore.cli.arguments import Arguments
from lmstore.cli.decoding_flags import report_errors
from lmstore.cli.querying import open_queried_model
from lmstore.decode.inputs import files
from lmstore.decode.inputs.emissions.arrays import holds_emissions, stdin_holds_emissions
from lmstore.decode.inputs.references.scoring import References
from lmstore.errors import InputError, OptionError
from lmstore.output import check_target, writing
from lmstore.text.compression import display_name
from lmstore.tokens.special import unspell

_SEARCH_OPTIONS = ("weight", "penalty", "stack_size", "beam")


def decode_lattices(arguments: Arguments) -> None:
    """Run the stack decoder on the inputs, and print what it finds."""
    given = {name: getattr(arguments, name) for name in _SEARCH_OPTIONS}
    search = {name: value for name, value in given.items() if value is not None}
    if search.get("stack_size") == 0:
        search["stack_size"] = None
    if arguments.incremental and (arguments.nbest or arguments.json or arguments.references):
        raise OptionError("--incremental does not go with --nbest, --json or --references")
    side_files = arguments.references or "", arguments.read_symbols or ""
    check_target(arguments.output, [arguments.model, *arguments.inputs, *side_files])
    fillers = None if arguments.fillers is None else arguments.fillers.replace(",", " ").split()
    model, results = open_queried_model(arguments), []
    _refuse_emissions(arguments.inputs)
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
            read_symbols=arguments.read_symbols,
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


def _refuse_emissions(paths: list[str]) -> None:
    for place, path in enumerate(paths):
        # To wait for stdin would hold back the results of the files before it.
        if stdin_holds_emissions() if (place, path) == (0, "-") else holds_emissions(path):
            advice = "use `lmstore decode --format emissions`"
            raise InputError(f"{display_name(path)} holds CTC emissions; {advice}")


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
