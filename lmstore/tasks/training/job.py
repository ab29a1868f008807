"""The options of `train` as one object, and the job that they describe once they are checked."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lmstore.errors import OptionError
from lmstore.messages import Option, listed
from lmstore.output import StrPath
from lmstore.recipes.clustering.classes import read_classes
from lmstore.recipes.recipe import Recipe, read_recipe
from lmstore.recipes.trainer import ClassEntries
from lmstore.smoothing.estimator import Estimator
from lmstore.smoothing.estimators import make_estimator
from lmstore.tasks.io.count_form import require_interpolated
from lmstore.tasks.io.model_files import ModelSource
from lmstore.tasks.io.options import Estimation, Storage, Tokenizing
from lmstore.tasks.io.writing import Target, format_by_suffix
from lmstore.tasks.training.counting import named_files
from lmstore.tasks.training.updating import Updated
from lmstore.text.corpus import learn_rules
from lmstore.text.sources import Text, TextSource
from lmstore.text.vocabulary import WordChoice, WordList
from lmstore.tokens.rules import TextRules


@dataclass(frozen=True, kw_only=True)
class TrainingOptions:
    """What a user asked of `train`, whose docstring explains each."""

    text: Text | None
    output: StrPath
    estimation: Estimation
    tokenizing: Tokenizing
    storage: Storage
    recipe: StrPath | None
    dev: Text | None
    vocab: WordList | None
    field: str | int | None
    encoding: str | None
    counts: list[StrPath]
    keep_counts: bool | None
    update: ModelSource | None

    def check(self) -> None:
        """Refuse options that do not go together."""
        if self.recipe is not None and (self.update or self.counts or self.keep_counts):
            others = listed(map(Option, ("update", "counts", "keep_counts")), "or")
            raise OptionError(Option("recipe") + " does not go with " + others)
        if self.keep_counts and self.storage.max_size is not None:
            conflict = Option("keep_counts") + " does not go with " + Option("max_size")
            raise OptionError(conflict + ": counts outweigh the model")
        if self.text is None and self.update is None and not self.counts:
            others = Option("counts") + ", or a model to " + Option("update")
            raise OptionError("give the text to train on, " + others)

    def continuing(self, old: Updated) -> "TrainingOptions":
        """These options, with the old model's in place of those that were not given."""
        is_store = format_by_suffix(self.output, "lms") == "lms"
        return replace(
            self,
            estimation=old.estimation(self.estimation),
            tokenizing=old.tokenizing(self.tokenizing),
            storage=old.storage(self.storage) if is_store else self.storage,
        )


class NgramPlan(NamedTuple):
    """The estimator and the cut-offs of a plain n-gram model, as opposed to a recipe."""

    estimator: Estimator
    min_counts: list[int]


@dataclass(frozen=True)
class Job:
    """A training whose options are sound, and whose inputs and output are named."""

    options: TrainingOptions
    old: Updated | None
    plan: NgramPlan | Recipe
    rules: TextRules
    text: TextSource | None
    dev: TextSource | None
    class_entries: dict[str, ClassEntries]
    target: Target

    def word_choice(self, capitals_are_a_word: bool = False) -> WordChoice:
        """Which words of the text the model is to have."""
        options = self.options
        least = int(np.min(options.estimation.or_default("min_count")))
        return options.tokenizing.word_choice(
            self.rules, options.vocab, options.encoding, least, capitals_are_a_word
        )


def prepare(given: TrainingOptions) -> Job:
    """Find every mistake that can be found before the long work on the text."""
    given.check()
    old = None if given.update is None else Updated.open(given.update)
    options = given.continuing(old) if old else given
    if options.recipe is None:
        plan: NgramPlan | Recipe = _ngram_plan(options.estimation, given.estimation)
    else:
        plan = _recipe(options.recipe, options.estimation)
    rules = (
        old.rules(options.tokenizing, options.encoding)
        if old
        else options.tokenizing.rules(options.encoding)
    )
    text, dev = _sources(options)
    class_files = plan.class_files if isinstance(plan, Recipe) else []
    classes = {path: read_classes(path, options.encoding) for path in dict.fromkeys(class_files)}
    lists = options.vocab, given.tokenizing.labels, given.tokenizing.replace, *class_files
    inputs = named_files(
        text, dev, given.tokenizing.tokenizer, options.recipe, *options.counts, *lists
    )
    target = Target.named(options.output, options.storage, inputs=inputs)
    if isinstance(plan, Recipe) and target.form != "lms":
        raise OptionError("a recipe's model has no exact ARPA form; name a .lms file")
    if isinstance(plan, NgramPlan) and target.layout.is_tiny:
        require_interpolated(plan.estimator)
    return Job(
        options, old, plan, rules if old else learn_rules(text, rules), text, dev, classes, target
    )


def _ngram_plan(estimation: Estimation, given: Estimation) -> NgramPlan:
    min_counts = estimation.min_counts()
    estimator = make_estimator(*map(estimation.or_default, ("smoothing", "settings")))
    # An updated model's old settings may name orders that the new one lacks.
    for key in given.settings or ():
        if int(key.partition(".")[2] or 0) > len(min_counts):
            raise OptionError(
                Option("settings", key=key) + f": the model has only {len(min_counts)} orders"
            )
    return NgramPlan(estimator, min_counts)


def _recipe(recipe: StrPath, estimation: Estimation) -> Recipe:
    """Read a recipe. The order, smoothing and cut-offs go to each component with such a key."""
    changes = estimation.given()
    settings = changes.pop("settings", {})
    return read_recipe(recipe, changes | settings)


def _sources(options: TrainingOptions) -> tuple[TextSource | None, TextSource | None]:
    """The training text and the dev text."""
    text, dev, encoding, field = options.text, options.dev, options.encoding, options.field
    source = None
    if text is not None:
        # With dev text, the field may be meant for that alone.
        source = TextSource(
            text, encoding, field=field, if_plain="refuse" if dev is None else "warn"
        )
    return source, None if dev is None else TextSource.held_out(dev, encoding, field)
