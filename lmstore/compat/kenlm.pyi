"""A stand-in for the `kenlm` module, with the same classes, methods and scores.

To move a program over, replace `import kenlm` with `from lmstore.compat import kenlm`.
"""

import os
from collections.abc import Iterator

from lmstore.predict import _model

class LoadMethod:
    """The values of `Config.load_method`.

    `LAZY` reads pages as they are needed. `POPULATE_OR_LAZY`, `POPULATE_OR_READ`, `READ` and
    `PARALLEL_READ` all read the whole file at once.
    """

    LAZY: int
    POPULATE_OR_LAZY: int
    POPULATE_OR_READ: int
    READ: int
    PARALLEL_READ: int

class ARPALoadComplain:
    """The values of `Config.arpa_complain`.

    `ALL` warns that an ARPA file is converted each time it is opened; `EXPENSIVE` and `NONE` do
    not.
    """

    ALL: int
    EXPENSIVE: int
    NONE: int

class Config:
    """Options for opening a Model.

    `load_method` is a LoadMethod, and `arpa_complain` is an ARPALoadComplain. `show_progress` is
    accepted, and has no effect.
    """

    load_method: int
    arpa_complain: int
    show_progress: bool

class FullScoreReturn:
    """What `Model.BaseFullScore` found for one word.

    `log_prob` is its log10 probability, `ngram_length` is the length of the n-gram that matched,
    and `oov` is whether the word is unknown.
    """
    @property
    def log_prob(self) -> float:
        """The word's log10 probability."""

    @property
    def ngram_length(self) -> int:
        """The length of the n-gram that matched."""

    @property
    def oov(self) -> bool:
        """Whether the word is unknown to the model."""

class State:
    """The context of the next word, which a Model's methods overwrite.

    A new State has no context. States can be compared, hashed, copied and pickled.
    """
    def __eq__(self, other: object, /) -> bool: ...
    def __lt__(self, other: State, /) -> bool: ...
    def __le__(self, other: State, /) -> bool: ...
    def __hash__(self) -> int: ...
    def __copy__(self) -> State: ...
    def __deepcopy__(self, memo: object = None) -> State: ...

class Model:
    """A language model with the methods of `kenlm.Model`.

    `path` is a store, a KenLM binary, any other file that `lmstore convert` reads, or an open
    lmstore.Model. `config` says how to load it. The attribute `model` is the lmstore.Model
    underneath.
    """

    path: bytes
    def __init__(
        self, path: str | bytes | os.PathLike[str], config: Config | None = None
    ) -> None: ...
    @property
    def model(self) -> _model.Model:
        """The lmstore.Model underneath."""

    @property
    def order(self) -> int:
        """The length of the model's longest n-grams."""

    def score(self, sentence: str | bytes, bos: bool = True, eos: bool = True) -> float:
        """Return the log10 probability of `sentence`, whose words are parted by white space.

        With `bos` it starts after <s>, and with `eos` the score includes </s>. The sum is made in
        float32, as KenLM's is.
        """

    def perplexity(self, sentence: str | bytes) -> float:
        """Return the perplexity of `sentence`, with </s> counted as one of its tokens."""

    def full_scores(
        self, sentence: str | bytes, bos: bool = True, eos: bool = True
    ) -> Iterator[tuple[float, int, bool]]:
        """Iterate over (log10 probability, n-gram length, is unknown) for each token of `sentence`.

        With `bos` it starts after <s>, and with `eos` the last token is </s>.
        """

    def BeginSentenceWrite(self, state: State) -> None:
        """Set `state` to the start of a sentence, just after <s>."""

    def NullContextWrite(self, state: State) -> None:
        """Set `state` to no context at all."""

    def BaseScore(self, in_state: State, word: str, out_state: State) -> float:
        """Return the log10 probability of `word` after `in_state`, and move `out_state` past it."""

    def BaseFullScore(self, in_state: State, word: str, out_state: State) -> FullScoreReturn:
        """Score `word` from `in_state` to `out_state` as `BaseScore` does; return the details."""

    def __contains__(self, word: str | bytes, /) -> bool: ...

class LanguageModel(Model):
    """KenLM's older name for Model."""
