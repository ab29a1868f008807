"""The `evaluate` task: measure a model's perplexity on a text, and on parts of that text."""

from dataclasses import replace

from lmstore import progress as bars
from lmstore.errors import warn
from lmstore.output import StrPath
from lmstore.predict._model import Model
from lmstore.tasks.open import as_model
from lmstore.tasks.reporting.evaluation import Evaluation, evaluate_source
from lmstore.tasks.reporting.keystrokes import count_keystrokes
from lmstore.text.sources import Text, TextSource


def evaluate(
    model: Model | StrPath,
    text: Text,
    *,
    field: str | int | None = None,
    encoding: str | None = None,
    keystrokes: bool = False,
    progress: bool = False,
) -> Evaluation:
    """Measure how well a model predicts a text, and return an Evaluation with its perplexity.

    To compare models whose vocabularies differ, use `report`.

    Args:
        model: An open Model, or the path of a model in any format that `convert` reads.
        text: The text to score. A file, a folder, a list of those, or an iterable of sentences,
            each a string or a list of tokens.
        field: If the text is in records (JSON Lines, CSV, TSV, Parquet or mappings), the field that
            holds it: a name, "a.b" if it is nested, or a column's number from 1.
        encoding: The encoding of the input files, if it is not UTF-8, or UTF-16 or UTF-32 with a
            byte-order mark.
        keystrokes: Whether also to count the keys that a keyboard with three suggestions would
            save. This needs a model of words.
        progress: Whether to show progress on stderr.
    """
    with bars.showing(progress):
        opened = as_model(model)
        source = TextSource(text, encoding, rereadable=keystrokes, field=field)
        keys = count_keystrokes(opened, source) if keystrokes else None
        result = replace(evaluate_source(opened, source), keystrokes=keys)
    if result.perplexity < result.perplexity_known:
        warn(
            f"the {result.oov:,} unknown words score better than the known ones, so the model's "
            f"mass on <unk> lowers the perplexity from {result.perplexity_known:.2f} to "
            f"{result.perplexity:.2f}; to compare models, use `lmstore report`"
        )
    return result
