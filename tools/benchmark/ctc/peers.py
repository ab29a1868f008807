"""The other CTC decoders behind one interface, with the settings that can be tuned in each."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ctc.data import Task
from ctc.pattern_search import Knob, Values
from ctc.utterances import Frames, Utterances

# Calling a job decodes some utterances. Whatever can be prepared is, so that it is not timed.
Job = Callable[[], list[str]]


class Peer(ABC):
    """A decoder that uses a task's KenLM model. `knobs` add to its usual ones, or replace some."""

    name: ClassVar[str]
    usual_knobs: ClassVar[dict[str, Knob]]
    pruning: ClassVar[tuple[str, ...]]
    """The settings that trade time for errors."""
    hotword_knobs: ClassVar[dict[str, Knob]] = {}

    def __init__(self, task: Task, knobs: dict[str, Knob] | None = None) -> None:
        self.task, self.knobs = task, self.usual_knobs | (knobs or {})
        self.labels = task.dev.plain_labels
        self.blank, self.space = self.labels.index(""), self.labels.index(" ")

    @abstractmethod
    def job(
        self, utterances: Utterances, values: Values, beam: int, hotwords: Sequence[str] = ()
    ) -> Job:
        """Prepare to decode the utterances with these settings."""

    def price(self, values: Values) -> float:
        """One error for each step of looser pruning, since a slack peer would flatter our speed."""
        tuned = (name for name in self.pruning if name in self.knobs)
        return sum(abs(values[name]) / self.knobs[name].step for name in tuned)

    def penalised(self, utterances: Utterances, values: Values) -> list[Frames]:
        """No peer has a blank penalty, so it is taken off the emissions."""
        penalty = np.zeros(len(self.labels), np.float32)
        penalty[self.blank] = values["blank_penalty"]
        return [frames - penalty for frames in utterances.emissions]


class CtcBeamDecoder(Peer):
    """A port of pyctcdecode to C++."""

    name = "ctc-beam-decoder"
    pruning = ("token_min_logp", "beam_prune_logp")
    usual_knobs: ClassVar = {
        "alpha": Knob(0.15, 0.1, low=0),
        "beta": Knob(2, 1.5),
        "unk_score_offset": Knob(-5, 3),
        "blank_penalty": Knob(2, 1.5),
    }
    hotword_knobs: ClassVar = {"hotword_weight": Knob(10, 4, low=0)}

    def decoder(self, **weights: float) -> Any:
        from ctc_beam_decoder import build_ctcdecoder

        return build_ctcdecoder(self.labels, self.task.kenlm, self.task.vocabulary, **weights)

    def job(
        self, utterances: Utterances, values: Values, beam: int, hotwords: Sequence[str] = ()
    ) -> Job:
        weights = {name: float(values[name]) for name in ("alpha", "beta", "unk_score_offset")}
        decode, batch = self.decoder(**weights).decode, self.penalised(utterances, values)
        options: dict[str, Any] = {"beam_width": beam}
        options |= {name: float(values[name]) for name in self.pruning if name in values}
        if hotwords:
            options |= {"hotwords": list(hotwords), "hotword_weight": values["hotword_weight"]}
        return lambda: [decode(frames, **options) for frames in batch]


class Pyctcdecode(CtcBeamDecoder):
    """The original, in Python, over the `kenlm` module."""

    name = "pyctcdecode"

    @cached_property
    def only_decoder(self) -> Any:
        """One serves all jobs, since pyctcdecode takes a second to make one, and never frees it."""
        logging.getLogger("pyctcdecode").setLevel(logging.ERROR)
        from pyctcdecode import build_ctcdecoder

        return build_ctcdecoder(self.labels, str(self.task.kenlm), self.task.vocabulary)

    def decoder(self, **weights: float) -> Any:
        self.only_decoder.reset_params(**weights)
        return self.only_decoder


class Flashlight(Peer):
    """flashlight-text's LexiconDecoder, which spells only known words and has no hotwords."""

    name = "flashlight"
    pruning = ("beam_threshold", "beam_size_token")
    # At its lowest, `unk_score` stands for minus infinity, which turns <unk> off.
    usual_knobs: ClassVar = {
        "lm_weight": Knob(1, 0.4, low=0),
        "word_score": Knob(1, 1.5),
        "blank_penalty": Knob(2, 1.5),
        "sil_score": Knob(0, 1.5),
        "unk_score": Knob(-12, 8, low=-12),
        "log_add": Knob(1, 1, 0, 1, is_whole=True),
        "beam_threshold": Knob(12, 4, 4, 24),
        "beam_size_token": Knob(6, 2, 2, 12, is_whole=True),
    }

    @cached_property
    def lexicon(self) -> tuple[Any, Any]:
        """The trie of spellings, with each word's score for look-ahead, and the model."""
        from flashlight.lib.text.decoder import SmearingMode, Trie
        from flashlight.lib.text.decoder.kenlm import KenLM
        from flashlight.lib.text.dictionary import Dictionary

        labels, words = self.labels, self.task.vocabulary
        model = KenLM(str(self.task.kenlm), Dictionary([*words, "<unk>"]))
        trie, start = Trie(len(labels), self.space), model.start(False)
        for number, word in enumerate(words):
            trie.insert([*map(labels.index, word + " ")], number, model.score(start, number)[1])
        trie.smear(SmearingMode.MAX)
        return trie, model

    def job(
        self, utterances: Utterances, values: Values, beam: int, hotwords: Sequence[str] = ()
    ) -> Job:
        from flashlight.lib.text.decoder import CriterionType, LexiconDecoder, LexiconDecoderOptions

        allows_unknown = values["unk_score"] > self.knobs["unk_score"].low
        options = LexiconDecoderOptions(
            beam_size=beam,
            beam_size_token=int(values["beam_size_token"]),
            beam_threshold=values["beam_threshold"],
            lm_weight=values["lm_weight"],
            word_score=values["word_score"],
            unk_score=values["unk_score"] if allows_unknown else -math.inf,
            sil_score=values["sil_score"],
            log_add=bool(values["log_add"]),
            criterion_type=CriterionType.CTC,
        )
        words = [*self.task.vocabulary, "<unk>"]
        decoder = LexiconDecoder(
            options, *self.lexicon, self.space, self.blank, len(words) - 1, [], False
        )
        # A word counts only once a space follows it, so the last one would be lost without this.
        gap = utterances.space_frame
        batch = [np.concatenate([frames, gap]) for frames in self.penalised(utterances, values)]

        def decode(frames: Frames) -> str:
            found = decoder.decode(frames.ctypes.data, *frames.shape)
            return " ".join([words[word] for word in found[0].words if word >= 0]) if found else ""

        return lambda: list(map(decode, batch))
