"""Open a model of any format for queries."""

import os
import shlex
from functools import partial
from typing import TYPE_CHECKING, Any

from lmstore.binding.kenlm_file import KenLMFile, is_kenlm_file
from lmstore.binding.mapped_source import NotAStoreError
from lmstore.binding.store import Store
from lmstore.errors import OptionError, warn
from lmstore.output import StrPath
from lmstore.predict._model import Model
from lmstore.predict.loading import (
    NO_RULES,
    TokenizerSource,
    as_keywords,
    given_rules,
    open_mapped,
    serve,
)
from lmstore.tasks.earlier_states import EarlierHistories
from lmstore.tokens.rules import TextRules

if TYPE_CHECKING:
    from lmstore.text.vocabulary import WordList

# What a task takes as its model.
ModelSource = Model | StrPath

# The files whose users have been told how to convert them.
_advised: set[str] = set()


def open_any(
    path: ModelSource,
    access: str = "lazy",
    like_kenlm: bool = False,
    advise: bool = True,
    tokenizer: "TokenizerSource | None" = None,
    vocab: "WordList | None" = None,
    **more_rules: Any,
) -> Model:
    """Map a store or a KenLM binary. Convert any other file first, into scratch files.

    With `advise`, the first such conversion of a file says how to avoid it. The other options
    are as in `lmstore.open`.
    """
    rules = given_rules(tokenizer, **more_rules)
    if isinstance(path, Model):
        if rules != NO_RULES:
            raise OptionError(
                "--tokenizer and the other text rules go with a model's path; "
                "give them to `lmstore.open`"
            )
        return path
    absolute = os.path.abspath(path)
    reopen = partial(open_any, absolute, access, like_kenlm, False, **as_keywords(rules)), ()
    if vocab is not None and is_kenlm_file(path):
        return open_mapped(path, access, rules, vocab)
    if is_kenlm_file(path):
        model = serve(KenLMFile(path), access, reopen, rules)
    else:
        try:
            if os.fspath(path) != "-":
                return open_mapped(path, access, rules)
        except NotAStoreError:
            if os.path.isdir(path):
                raise
        model = _unpacked(path, like_kenlm, reopen, rules)
        if advise:
            _advise_converting(path, rules)
    source = model._engine.source
    if isinstance(source, KenLMFile) and "trie" in source.kind:
        model._engine.earlier_history = EarlierHistories(partial(_unpacked, absolute, like_kenlm))
    return model


def _unpacked(
    path: StrPath,
    like_kenlm: bool,
    reopen: tuple[object, ...] = (),
    rules: TextRules = NO_RULES,
) -> Model:
    """Open a file that cannot be mapped as it is, by converting it into scratch files.

    A compressed KenLM binary is only decompressed, unless there is no `reopen`.
    """
    # Serving a store must not import these.
    from lmstore.foreign.importing import ImportOptions
    from lmstore.foreign.recognize import recognize
    from lmstore.layouts.choice import Layout
    from lmstore.predict.attaching import attach
    from lmstore.tasks.reading import copied_kenlm, load_stream
    from lmstore.text.compression import display_name, read_chunks
    from lmstore.workspace.space import Workspace

    space, name, absolute = Workspace(), display_name(path), os.path.abspath(path)
    form, parts = recognize(read_chunks(path), name, None)
    if form == "kenlm" and reopen:
        engine = serve(copied_kenlm(space, parts, name), rules=rules)._engine
    else:
        loaded = load_stream(space, parts, name, ImportOptions(like_kenlm=like_kenlm))
        engine = loaded.packed(Layout()).engine(named=absolute)
        engine = attach(engine, rules, name)
    return Model(engine, absolute, reopen)


def _advise_converting(path: StrPath, rules: TextRules) -> None:
    name = os.fspath(path)
    if os.path.isfile(path) and os.path.abspath(path) not in _advised:
        _advised.add(os.path.abspath(path))
        flag = " --tokenizer FILE" * bool(rules.subwords) + " --tokens char" * rules.characters
        flag += " --lowercase" * rules.lowercase
        flag += f" --normalize {rules.normalize}" * bool(rules.normalize)
        warn(
            f"{name} is converted every time it is opened; to open it at once, run "
            f"`lmstore convert {shlex.quote(name)} model.lms{flag}` and use model.lms"
        )


def store_at(source: ModelSource) -> Store | None:
    """The store that a path names, or that an open model serves; None for any other file."""
    if isinstance(source, Model):
        opened = source._engine.source
        return opened if isinstance(opened, Store) else None
    if os.fspath(source) == "-" or not os.path.isfile(source):
        return None
    try:
        return Store(source)
    except NotAStoreError:
        return None


def kenlm_at(source: ModelSource) -> KenLMFile | None:
    """The KenLM binary that a path names, or that an open model serves; None for any other file."""
    if isinstance(source, Model) and isinstance(opened := source._engine.source, KenLMFile):
        return opened
    return KenLMFile(source) if is_kenlm_file(source) else None
