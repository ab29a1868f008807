"""Train a plain n-gram model: gather the counts of a job's inputs, and estimate from them."""

from lmstore.counting.counts import CountTable
from lmstore.errors import warn
from lmstore.smoothing.estimate import estimate
from lmstore.tasks.io.count_form import note_coverage
from lmstore.tasks.io.unwritten import BackoffModel
from lmstore.tasks.training.counting import (
    Counted,
    count_files,
    count_text,
    dev_ids,
    split_count_files,
    unigram_record,
)
from lmstore.tasks.training.job import Job, NgramPlan
from lmstore.text.vocabulary import WordChoice, has_capitals_as_a_word
from lmstore.workspace.space import Workspace


def train_ngrams(space: Workspace, job: Job, plan: NgramPlan) -> BackoffModel:
    """Count the text, add the counts of files and of the old model, and smooth them."""
    options = job.options
    earlier, choice = _old_counts(space, job, len(plan.min_counts))
    text, found = split_count_files(job.text)
    if paths := options.counts + found:
        least_order = 1 if options.estimation.order is None else len(plan.min_counts)
        earlier.append(count_files(space, paths, options.encoding, job.rules, least_order))
        plan = plan._replace(min_counts=plan.min_counts[: earlier[-1].trie.order])
    keep = _keeps_counts(job, plan, choice)
    counted = count_text(space, text, job.rules, len(plan.min_counts), choice, earlier, keep)
    model = _estimated(counted, job, plan)
    note_coverage(model.table, counted.table, choice, is_from_text=not earlier)
    model.training["max_vocab"] = choice.max_words
    return model


def _old_counts(space: Workspace, job: Job, order: int) -> tuple[list[CountTable], WordChoice]:
    """The counts of the model to update, if any, and the choice of words, which it bears on."""
    if job.old is None:
        return [], job.word_choice()
    table, listed = job.old.counts(space, order)
    choice = job.word_choice(any(map(has_capitals_as_a_word, (table.trie.words, listed))))
    if not job.old.kept and listed is not None and job.options.vocab is not None:
        warn(f"{job.old.store.path} counted the words outside its vocabulary as <unk>, for good")
    return [table], choice._replace(listed=choice.listed or listed)


def _keeps_counts(job: Job, plan: NgramPlan, choice: WordChoice) -> bool:
    """Whether the counts of all words go into the file. By default an updated model's do."""
    if job.target.form == "counts":
        return True
    if job.options.keep_counts is not None:
        return job.options.keep_counts
    if job.old is None or job.options.storage.max_size is not None:
        return False
    if not job.old.kept and job.target.layout.is_tiny:
        # It holds its own counts still, unless it is now to lose some.
        return max(plan.min_counts) > 1 or choice.max_words is not None
    return True


def _estimated(counted: Counted, job: Job, plan: NgramPlan) -> BackoffModel:
    counts = counted.table
    table, parameters = estimate(
        counts,
        plan.estimator,
        plan.min_counts,
        dev_ids(job.dev, counts.trie.words, job.rules),
        with_count_form=job.options.storage.may_be_tiny,
    )
    training = {
        "smoothing": plan.estimator.name,
        "settings": plan.estimator.settings,
        "min_count": plan.min_counts,
        **unigram_record(counts.counts[1][:]),
        **counted.notes,
        "parameters": parameters,
    }
    return BackoffModel(table, job.rules, training, counts=counted.kept)
