"""The `terms` task: find the names and jargon of a user's documents, as hotwords."""

from lmstore.errors import check_range, warn
from lmstore.messages import Option
from lmstore.output import StrPath
from lmstore.predict._model import Model
from lmstore.tasks.io.options import Resources, Tokenizing
from lmstore.tasks.jargon.candidates import candidates_in
from lmstore.tasks.jargon.choice import surprising, weights_of
from lmstore.tasks.open import as_model
from lmstore.text.corpus import learn_rules, read_corpus
from lmstore.text.sources import Text, TextSource
from lmstore.text.vocabulary import WordChoice

_MOST = 1_000_000
# The text is held in memory.
MOST_TOKENS = 100_000_000


def terms(
    text: Text,
    against: Model | StrPath,
    *,
    top: int = 20_000,
    min_count: int | None = None,
    field: str | int | None = None,
    encoding: str | None = None,
    progress: bool = False,
) -> dict[str, float]:
    """Return the words and phrases that are common in a text and rare in a general model.

    The result maps each to its weight, the heaviest first. `Bias` and the CTC decoder take it as
    their `hotwords`.

    Args:
        text: The user's documents, as raw prose. A file, a folder, a list of those, or an iterable
            of paragraphs.
        against: A model of ordinary text in the same language, open or as a path.
        top: The most terms to return.
        min_count: How often a term must occur. The default is 2, or 1 for a word in a text of under
            20,000 words.
        field: If the text is in records (JSON Lines, CSV, TSV, Parquet or mappings), the field that
            holds it: a name, "a.b" if it is nested, or a column's number from 1.
        encoding: The encoding of the input files, if it is not UTF-8, or UTF-16 or UTF-32 with a
            byte-order mark.
        progress: Whether to show progress on stderr.
    """
    check_range(Option("top"), top, 1, _MOST)
    if min_count is not None:
        check_range(Option("min_count"), min_count, 1, _MOST)
    general, source = as_model(against), TextSource(text, encoding, field=field)
    with Resources(progress=progress).workspace() as space:
        rules = learn_rules(source, Tokenizing(prose=True).rules(encoding))
        corpus = read_corpus(space, source, rules, WordChoice(), most_tokens=MOST_TOKENS)
        candidates = candidates_in(corpus, min_count)
    chosen = surprising(candidates, general)[:top]
    if not chosen:
        warn(f"{source.name} has no word that is much commoner there than in {general.path}")
    return weights_of(chosen)
