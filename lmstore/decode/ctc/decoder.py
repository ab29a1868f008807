"""CTCDecoder, which turns a recogniser's emissions into words, and CTCStream, for live input."""

import copy
import threading
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, Self

from numpy.typing import ArrayLike

from lmstore.decode.ctc import labels as label_rules
from lmstore.decode.ctc import tuning
from lmstore.decode.ctc._search import Hotwords, Search, Tables
from lmstore.decode.ctc.frames import Frames, as_frames, first_fault
from lmstore.decode.ctc.settings import SETTING_NAMES, Settings
from lmstore.decode.ctc.transcript import Transcript, Word
from lmstore.decode.misspelling import checks_keywords
from lmstore.errors import InputError, OptionError, check_known, check_range
from lmstore.limits import MAX_THREADS
from lmstore.messages import Option
from lmstore.predict._state import State
from lmstore.tasks.io.model_files import ModelSource
from lmstore.tasks.open import as_model
from lmstore.text.lists.labels import Labels, listed_labels
from lmstore.tokens.special import unspell
from lmstore.workspace.machine import usable_cores

Phrases = Iterable[str] | None


class CTCDecoder:
    """Turns the output of a CTC recogniser into words, by a beam search with a language model.

    That output, the emissions, is an array with a row for each frame and a column for each label.
    Threads may share a decoder.

    Args:
        model: An open Model, or a file in any format that lmstore reads.
        labels: The text of each column, as a list or as a mapping from label to column. They are
            letters, with " " or "|" between words, or pieces that are marked with "▁" or "##".
        beam_width: The most paths to keep at each frame. More is slower, and may be more accurate.
        blank: The blank's column. By default it is that of the label "", or of one such as "<pad>".
        settings: Other fields of `Settings`, such as `weight` and `word_bonus`, which `tune` can
            fit.
    """

    def __init__(
        self,
        model: ModelSource,
        labels: Labels,
        beam_width: int = Settings.beam_width,
        *,
        blank: int | None = None,
        **settings: Any,
    ) -> None:
        check_known(settings, ("blank", *SETTING_NAMES), "CTCDecoder")
        self.model = as_model(model)
        self.labels = listed_labels(labels)
        self.blank = label_rules.blank_column(blank, len(self.labels))
        self._build_tables()
        self.settings = self._checked(Settings(beam_width), settings)

    def _build_tables(self) -> None:
        engine = self.model._engine
        try:
            self._tables = self._tables_for(self.labels)
        except InputError as error:
            if not self._lacks_only_a_blank():
                raise
            advice = '; name it "", or give its column with ' + Option("blank")
            raise InputError(error.message + advice) from None
        subwords = engine.rules.subwords
        self._readable = subwords.readable if subwords else str
        self._last_hotwords: tuple[tuple[str, ...], Hotwords | None] = (), None

    def _tables_for(self, labels: Sequence[str]) -> Tables:
        engine = self.model._engine
        spellings = label_rules.spelled_labels(labels, engine.rules)
        return Tables(engine, list(map(unspell, labels)), spellings, self.blank)

    def _lacks_only_a_blank(self) -> bool:
        """Only the runtime knows the blank's names, so it is offered the labels with one added."""
        try:
            self._tables_for([*self.labels, ""])
        except InputError:
            return False
        return True

    def _checked(self, settings: Settings, changes: dict[str, Any]) -> Settings:
        settings = replace(settings, **changes)
        if settings.known_only and (unit := self._tables.unit) != "word":
            cause = f" needs a model of words, and this one has {unit}s"
            raise OptionError(Option("known_only") + cause)
        return settings

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._build_tables()

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __repr__(self) -> str:
        return f"<lmstore.decode.CTCDecoder of {len(self.labels)} labels, {self.settings}>"

    @property
    def separator(self) -> str:
        """What stands between a text's words: a space, or nothing if no label parts words."""
        return self._tables.separator

    def with_settings(self, **changes: Any) -> Self:
        """Return a copy with `changes` to its Settings. The two share tables, so this is cheap."""
        check_known(changes, SETTING_NAMES, "CTCDecoder")
        twin = copy.copy(self)
        twin.settings = self._checked(self.settings, changes)
        return twin

    @checks_keywords
    def decode(
        self,
        emissions: ArrayLike,
        hotwords: Phrases = None,
        nbest: int = 1,
        state: State | None = None,
        *,
        widen: bool = True,
    ) -> list[Transcript]:
        """Return the best Transcripts of one utterance, the best first.

        Args:
            emissions: An array of frames by labels: logits, log probabilities or probabilities.
            hotwords: Words and phrases to favour.
            nbest: The most different texts to return.
            state: Where the model starts, such as the last transcript's `state`. The default is the
                start of a new document.
            widen: Whether to search again with no threshold, if fewer than `nbest` texts are within
                it.
        """
        phrases = _as_phrases(hotwords)
        search = self._search(phrases, nbest, state)
        self._push(search, emissions)
        settled = search.take_settled()
        found = [self._transcript(settled, *ending) for ending in search.finish()]
        if widen and len(found) < nbest and self.settings.threshold is not None:
            width = max(self.settings.beam_width, nbest)
            wider = self.with_settings(threshold=None, beam_width=width)
            return wider.decode(emissions, phrases, nbest, state)
        return found

    @checks_keywords
    def decode_batch(
        self,
        batch: Iterable[ArrayLike],
        hotwords: Phrases = None,
        nbest: int = 1,
        threads: int | None = None,
        *,
        widen: bool = True,
    ) -> list[list[Transcript]]:
        """Decode each utterance in `batch`, and return their lists of Transcripts in order.

        `threads` is one for each core by default. `hotwords`, `nbest` and `widen` are as in
        `decode`.
        """
        threads = min(usable_cores(), MAX_THREADS) if threads is None else threads
        check_range(Option("threads"), threads, 1, MAX_THREADS)
        phrases = _as_phrases(hotwords)

        def decode_one(numbered: tuple[int, ArrayLike]) -> list[Transcript]:
            try:
                return self.decode(numbered[1], phrases, nbest, widen=widen)
            except InputError as error:
                raise InputError(f"utterance {numbered[0]}: " + error.message) from None

        self._compiled(phrases)
        if threads == 1:
            return list(map(decode_one, enumerate(batch)))
        with ThreadPoolExecutor(threads) as pool:
            return list(pool.map(decode_one, enumerate(batch)))

    @checks_keywords
    def stream(self, hotwords: Phrases = None, state: State | None = None) -> "CTCStream":
        """Return a CTCStream, to decode frames as they arrive.

        The words are the same as if the frames had come at once. `hotwords` and `state` are as in
        `decode`.
        """
        return CTCStream(self, self._search(hotwords, 1, state))

    @checks_keywords
    def tune(
        self,
        emissions: Iterable[ArrayLike],
        references: Iterable[str],
        hotwords: Phrases = None,
        threads: int | None = None,
    ) -> Self:
        """Return a copy whose weights and confidences are fitted to some examples.

        Use a few thousand words that are like the ones to come, and never those of your test.

        Args:
            emissions: An array of frames by labels for each utterance.
            references: The right text of each utterance.
            hotwords: Words and phrases to favour, as they will be in later calls.
            threads: How many threads to use. The default is one for each core.
        """
        batch = [as_frames(each, len(self.labels)) for each in emissions]
        phrases = _as_phrases(hotwords)

        def decode_all(settings: Settings) -> Sequence[Transcript]:
            found = self.with_settings(**vars(settings)).decode_batch(batch, phrases, 1, threads)
            return [transcripts[0] for transcripts in found]

        dev = tuning.DevSet(decode_all, references, len(batch), self.separator)
        fitted = tuning.fitted_settings(dev, self.settings, self._tables.unit, bool(phrases))
        return self.with_settings(**vars(fitted))

    def _search(self, hotwords: Phrases, nbest: int, state: State | None) -> Search:
        if self._tables.engine is not self.model._engine:
            # A personal model has learnt new words.
            self._build_tables()
        compiled = self._compiled(_as_phrases(hotwords))
        return Search(self._tables, self.settings.for_runtime(nbest), compiled, state)

    def _compiled(self, phrases: tuple[str, ...]) -> Hotwords | None:
        """Callers tend to give the same list at every call, so the last one is kept."""
        rules = self.model._rules
        last = self._last_hotwords
        if phrases and phrases != last[0]:
            spelled = label_rules.spelled_hotwords(phrases, rules)
            last = self._last_hotwords = phrases, Hotwords(self._tables, spelled)
        return last[1] if phrases else None

    def _push(self, search: Search, emissions: ArrayLike) -> None:
        frames: Frames = as_frames(emissions, len(self.labels))
        if not search.push(frames):
            raise first_fault(frames)

    def _transcript(self, settled: list[Any], *ending: Any) -> Transcript:
        """Put the words that had settled before those of an ending."""
        before = zip(*settled, strict=True) if settled else ((), (), ())
        words, spans, confidences = (a + b for a, b in zip(before, ending, strict=False))
        words = tuple(map(self._readable, words))
        text = self.separator.join(words)
        return Transcript(text, words, spans, confidences, *ending[3:])


def _as_phrases(hotwords: Phrases) -> tuple[str, ...]:
    if isinstance(hotwords, str):
        return (hotwords,)
    return () if hotwords is None else tuple(hotwords)


class CTCStream:
    """Decodes frames as they arrive, one utterance after another.

    Make one with `CTCDecoder.stream`. Neither its memory nor its time for a frame grows as it runs.
    """

    def __init__(self, decoder: CTCDecoder, search: Search) -> None:
        self._decoder, self._search = decoder, search
        # The search runs without the GIL, and a display may ask for `partial` meanwhile.
        self._turn = threading.Lock()

    def push(self, chunk: ArrayLike) -> list[Word]:
        """Search a `chunk` of frames, and return the new words that no later frame can change.

        Each is a string that also has a `span` and a `confidence`.
        """
        with self._turn:
            self._decoder._push(self._search, chunk)
            settled, readable = self._search.take_settled(), self._decoder._readable
            return [Word.heard(readable(text), span, sure) for text, span, sure in settled]

    @property
    def partial(self) -> Transcript:
        """The best guess at what follows the settled words, an unfinished word included."""
        with self._turn:
            return self._decoder._transcript([], *self._search.guess())

    def finish(self, chunk: ArrayLike = ()) -> Transcript:
        """End the utterance, with a last `chunk` of frames if there is one, and start the next.

        The result has the words not yet returned, and the scores of the whole utterance.
        """
        with self._turn:
            self._decoder._push(self._search, chunk)
            settled = self._search.take_settled()
            return self._decoder._transcript(settled, *self._search.finish()[0])
