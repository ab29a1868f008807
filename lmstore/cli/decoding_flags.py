"""The decode command's flags for emissions, and what its two kinds of input share."""

from lmstore.cli.arguments import Arguments, Parser, real_numbers
from lmstore.cli.printing import say
from lmstore.errors import OptionError

_NUMBERS = {
    "threshold": "drop paths this far behind, as a natural log",
    "word_bonus": "added for each word",
    "unknown_bonus": "added to an unknown word's natural log probability",
    "blank_penalty": "taken off the blank at each frame",
    "hotword_weight": "added for each word of a hotword",
}
_CTC_SEARCH = ("beam_width", *_NUMBERS, "known_only", "calibration")
CTC_SETTINGS = ("weight", *_CTC_SEARCH)

_ONLY_FOR_EMISSIONS = (
    *("labels", "blank", "hotwords", "threads", "dev", "dev_references"),
    *_CTC_SEARCH,
)
# Each with the flag that does its job there. Their units differ, so none stands in for another.
_NOT_FOR_EMISSIONS = {
    "beam": "--beam-width or --threshold",
    "stack_size": "--beam-width",
    "penalty": "--word-bonus",
    "acoustic_scale": "--weight",
    "symbols": "--labels",
    "log_base": None,
    "fillers": None,
    "incremental": None,
}


def flag_of(name: str) -> str:
    """Return the command-line flag for the setting of this name."""
    return "--" + name.replace("_", "-")


def add_emission_flags(parser: Parser) -> None:
    group = parser.add_argument_group("CTC emissions (.npy or .npz)")
    group.add_argument(
        "--labels", metavar="FILE", help="one a line, a JSON list, vocab.json or tokens.txt"
    )
    group.add_argument(
        "--blank", metavar="N", type=int, help="the blank's column, from 0; -1 is the last"
    )
    group.add_argument("--hotwords", metavar="FILE", help="words and phrases to favour, one a line")
    group.add_argument("--beam-width", metavar="N", type=int, help="paths kept at each frame")
    for name, meaning in _NUMBERS.items():
        group.add_argument(flag_of(name), metavar="X", type=float, help=meaning)
    group.add_argument(
        "--known-only", action="store_true", default=None, help="allow no unknown words"
    )
    group.add_argument(
        "--calibration", metavar="X,...", type=real_numbers, help="of confidences; --dev prints it"
    )
    group.add_argument(
        "--dev", metavar="FILE", action="append", help="held-out emissions to tune on; repeatable"
    )
    group.add_argument("--dev-references", metavar="FILE", help="the right texts of --dev")
    group.add_argument("--threads", metavar="N", type=int, help="default: one for each core")


def check_flags_apply(arguments: Arguments, are_emissions: bool) -> None:
    """Refuse flags that are meant for the other kind of input: emissions, or all the rest."""
    for name in _NOT_FOR_EMISSIONS if are_emissions else _ONLY_FOR_EMISSIONS:
        value = getattr(arguments, name)
        if value is None or value is False:
            continue
        if not are_emissions:
            first = arguments.inputs[0]
            advice = "if stdin has them, pass --format emissions"
            advice = advice if first == "-" else f"{first} is not read as an .npy or .npz file"
            raise OptionError(f"{flag_of(name)} is only for emissions; {advice}")
        instead = _NOT_FOR_EMISSIONS[name]
        advice = f"; use {instead}" if instead else ""
        raise OptionError(f"{flag_of(name)} does not apply to emissions{advice}")


def report_errors(
    arguments: Arguments, errors: int, length: int, unit: str = "word", caveat: str = ""
) -> None:
    """Print the error rate: on stdout, or on stderr if the transcripts are on stdout."""
    report = say if arguments.output == "-" else print
    rate = errors / max(length, 1)
    report(f"{unit} error rate {rate:.2%} ({errors:,} errors in {length:,} {unit}s){caveat}")
