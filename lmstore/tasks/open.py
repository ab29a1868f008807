"""`lmstore.open`: the one way to open a model of any format for queries."""

import os
from functools import partial
from typing import TYPE_CHECKING, Any

from lmstore.binding.kenlm_file import KenLMFile, is_kenlm_file
from lmstore.binding.mapped_source import NotAStoreError
from lmstore.binding.store import Store
from lmstore.errors import ForeignModelError, InputError, OptionError, check_choice, warn
from lmstore.messages import Option
from lmstore.predict._model import Model
from lmstore.predict.serving import ACCESS, engine_for
from lmstore.tasks.io.model_files import ModelSource
from lmstore.tokens.rules import NO_RULES, TextRules, TokenizerSource, given_rules
from lmstore.tokens.special import spell

if TYPE_CHECKING:
    from lmstore.predict._engine import Engine
    from lmstore.text.vocabulary import WordList

# The files whose users have been told how to convert them.
_advised: set[str] = set()


def open_model(
    path: str | os.PathLike[str],
    access: str = "lazy",
    tokenizer: "TokenizerSource | None" = None,
    vocab: "WordList | None" = None,
    *,
    tokens: str | None = None,
    lowercase: bool = False,
    normalize: str | None = None,
) -> Model:
    """Open the model file at `path`, in any format that `convert` reads.

    A store or a KenLM binary is mapped, and opens at once. Any other file, such as ARPA text, is
    converted into scratch files each time, and a warning says once how to avoid that.

    Args:
        path: The file.
        access: "lazy" reads each page when a query first needs it, and "preload" reads the whole
            file now. "huge-pages" copies it onto huge pages, which can make a large model faster.
        tokenizer: A SentencePiece model or a tokenizer.json, for a model that was built from its
            pieces and does not hold it.
        vocab: For a KenLM file that was built without its words, a list or a UTF-8 file of words
            that it may have, so that `top` can spell its results.
        tokens: "char", for a model of characters whose file does not say so.
        lowercase: Lower-case every query, for a model whose file does not say to.
        normalize: Likewise, put queries in this Unicode form: "NFC", "NFD", "NFKC" or "NFKD".
    """
    return open_with(path, access, given_rules(tokenizer, tokens, lowercase, normalize), vocab)


def as_model(source: ModelSource, **options: Any) -> Model:
    """Return an open Model as it is, and open a path with `options`, those of `lmstore.open`."""
    if not isinstance(source, Model):
        return open_model(source, **options)
    if given := [name for name, value in options.items() if value and name != "access"]:
        raise OptionError(Option(given[0]) + " goes with a model's path; give it to `lmstore.open`")
    return source


def open_with(
    path: str | os.PathLike[str],
    access: str = "lazy",
    rules: TextRules = NO_RULES,
    vocab: "WordList | None" = None,
    like_kenlm: bool = False,
    advise: bool = True,
) -> Model:
    """`open_model`, with two more choices for the stand-ins of other libraries.

    With `like_kenlm`, an ARPA file is read as KenLM reads it. Without `advise`, a conversion gets
    no warning. Pickles call this, so its arguments keep their places.
    """
    check_choice(Option("access"), access, ACCESS)
    if not isinstance(path, str | bytes | os.PathLike):
        raise OptionError(f"a model must be open, or be given by its path; not {path!r:.60}")
    path = os.fsdecode(path)
    mapped = _mapped(path)
    source = mapped or _unpacked(path, like_kenlm)
    candidates = None
    if vocab is not None and isinstance(source, KenLMFile) and not source.has_words:
        candidates = _lend_words(source, vocab)
    engine, absolute = engine_for(source, access, rules, path), os.path.abspath(path)
    if isinstance(source, KenLMFile) and "trie" in source.kind:
        from lmstore.released.states import EarlierHistories

        engine.earlier_history = EarlierHistories(partial(_converted, absolute, like_kenlm))
    if advise and not mapped:
        _advise_converting(path, rules)
    reopen = open_with, (absolute, access, rules, candidates, like_kenlm, False)
    return Model(engine, absolute, reopen)


def _mapped(path: str) -> Store | KenLMFile | None:
    """The file, if it can be served as it is."""
    try:
        return None if path == "-" else Store(path)
    except NotAStoreError:
        if os.path.isdir(path):
            raise
    return KenLMFile(path) if is_kenlm_file(path) else None


def _unpacked(path: str, like_kenlm: bool, keeps_kenlm: bool = True) -> "KenLMFile | Engine":
    """Convert a file into scratch files. With `keeps_kenlm`, KenLM's are only decompressed."""
    # Serving a store must not import these.
    from lmstore.foreign.importing import ImportOptions
    from lmstore.foreign.recognize import recognize
    from lmstore.layouts.choice import Layout
    from lmstore.tasks.io.reading import copied_kenlm, load_stream
    from lmstore.text.compression import display_name, read_chunks
    from lmstore.workspace.space import Workspace

    space, name = Workspace(), display_name(path)
    try:
        form, parts = recognize(read_chunks(path), name, None)
        if form == "kenlm" and keeps_kenlm:
            return copied_kenlm(space, parts, name)
        loaded = load_stream(space, parts, name, ImportOptions(like_kenlm=like_kenlm))
    except InputError as error:
        raise ForeignModelError(error.message) from None
    return loaded.packed(Layout()).engine(named=os.path.abspath(path))


def _converted(path: str, like_kenlm: bool) -> Model:
    """A KenLM file as release 1.0.0 opened it."""
    return Model(engine_for(_unpacked(path, like_kenlm, keeps_kenlm=False)), path, ())


def _lend_words(source: KenLMFile, vocab: "WordList") -> list[str]:
    """Returns the candidates, for a pickle to open the file with."""
    from lmstore.text.lists.vocabularies import read_word_list

    candidates = list(read_word_list(vocab, NO_RULES, None))
    if unmatched := source.lend_words(candidates):
        warn(
            Option("vocab") + f" lacks {unmatched:,} of the {source.counts[0]:,} words of "
            f"{source.path}; they still score, and are spelled like '<word 17>'"
        )
    return list(map(spell, candidates))


def _advise_converting(path: str, rules: TextRules) -> None:
    import shlex

    if os.path.isfile(path) and os.path.abspath(path) not in _advised:
        _advised.add(os.path.abspath(path))
        given = [
            (rules.subwords, Option("tokenizer", "FILE")),
            (rules.characters, Option("tokens", "char")),
            (rules.lowercase, Option("lowercase", True)),
            (rules.normalize, Option("normalize", rules.normalize)),
        ]
        flags = "".join(f" {option.as_flag()}" for applies, option in given if applies)
        warn(
            f"{path} is converted every time it is opened; to open it at once, run "
            f"`lmstore convert {shlex.quote(path)} model.lms{flags}` and use model.lms"
        )
