"""What several models must agree on to be interpolated, in a merged file or at run time."""

import math
import sys
from collections.abc import Sequence

from lmstore.errors import OptionError, warn
from lmstore.messages import Option
from lmstore.tokens.rules import TextRules
from lmstore.tokens.table.building import for_any_words


def checked_weights(weights: Sequence[float] | None, models: int) -> list[float]:
    """One weight for each model, not yet scaled. With none given, they are equal."""
    try:
        shares = [1.0] * models if weights is None else list(map(float, weights))
    except (TypeError, ValueError, OverflowError):
        shares = []
    is_valid = len(shares) == models and not isinstance(weights, str | bytes)
    if not is_valid or not all(0 < share < math.inf for share in shares):
        raise OptionError(
            Option("weights") + f" takes {models} finite numbers above 0, one for each model"
        )
    # Below the least normal float, a number has lost digits; the sum must not overflow.
    if sum(shares) == math.inf or max(shares) < sys.float_info.min:
        raise OptionError(
            Option("weights") + " are too large or too small to add up; scale them to near 1"
        )
    return shares


def shared_rules(rules: list[TextRules], action: str) -> TextRules:
    """The text rules of the result. `action` is what messages say is being done: "merged"."""
    units = sorted({each.kind.unit for each in rules}, reverse=True)
    if len(units) > 1:
        fault = f"a {units[0]} model and a {units[1]} model cannot be {action}"
        advice = "; a model of pieces that lacks its tokenizer needs " + Option("tokenizer")
        raise OptionError(fault + advice if "piece" in units else fault)
    if len({each.subwords for each in rules}) > 1:
        raise OptionError(f"models with different tokenizers cannot be {action}")
    if first := next((each for each in rules if each.prose), None):
        if any(each.prose != first.prose for each in rules):
            warn("the models treat raw prose differently; keeping the first one's rules for it")
        return for_any_words(first)
    if len({each._replace(language=None) for each in rules}) > 1:
        warn("the models lower-case or normalise queries differently; keeping what they all do")
    forms = {each.normalize for each in rules}
    return rules[0]._replace(
        lowercase=all(each.lowercase for each in rules),
        normalize=forms.pop() if len(forms) == 1 else None,
    )
