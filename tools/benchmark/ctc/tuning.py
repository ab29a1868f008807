"""Tune the peers on dev utterances. Their settings and transcripts are kept from run to run."""

import hashlib
import json
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from importlib.metadata import version
from typing import Any

from ctc.data import Task
from ctc.pattern_search import Knob, Values, minimise
from ctc.peers import CtcBeamDecoder, Flashlight, Job, Peer, Pyctcdecode
from ctc.utterances import Utterances
from lmstore.decode import word_errors

BEAM = 10
PACKAGES = ("ctc-beam-decoder", "flashlight-text", "pyctcdecode")
# As in our own tuning, wrong letters break ties, and a move must save most of a word.
LETTER_COST, LEAST_GAIN = 0.1, 0.75


class SetPeer:
    """A peer with certain settings."""

    def __init__(self, peer: Peer, values: Values) -> None:
        self.peer, self.name, self.task, self.values = peer, peer.name, peer.task, values

    def job(self, utterances: Utterances, beam: int = BEAM, hotwords: Sequence[str] = ()) -> Job:
        return self.peer.job(utterances, self.values, beam, hotwords)

    def transcripts(self, beam: int = BEAM, hotwords: Sequence[str] = ()) -> list[str]:
        """What it makes of the test utterances."""
        inputs = [self.values, beam, hotwords]
        return self._kept("test", inputs, lambda: self.job(self.task.test, beam, hotwords)())

    def error_rate(self, beam: int = BEAM, hotwords: Sequence[str] = ()) -> float:
        return self.task.test.error_rate(self.transcripts(beam, hotwords))

    def _kept(self, kind: str, inputs: list[Any], work: Callable[[], Any]) -> Any:
        """Do the work unless it was done before on the same data, inputs and peers' versions."""
        key = hashlib.sha256(json.dumps([inputs, *map(version, PACKAGES)]).encode()).hexdigest()
        path = self.task.stem / f"{self.name}.{kind}.{key[:12]}.json"
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            path.write_text(json.dumps(work()))
        return json.loads(path.read_text())


class TunedPeer(SetPeer):
    """A peer with the settings that did best on dev, at a beam of 10."""

    def __init__(self, peer: Peer, start: Values, dev_hotwords: Sequence[str] = ()) -> None:
        super().__init__(peer, start)
        self.knobs = peer.knobs | (peer.hotword_knobs if dev_hotwords else {})
        inputs = [self.knobs, start, dev_hotwords]
        self.values = self._kept("settings", inputs, lambda: self._tune(start, dev_hotwords))

    def _tune(self, start: Values, hotwords: Sequence[str]) -> Values:
        peer, dev, started = self.peer, self.task.dev, time.process_time()

        def cost(values: Values) -> float:
            total = peer.price(values)
            texts = peer.job(dev, values, BEAM, hotwords)()
            for right, got in zip(dev.references, texts, strict=True):
                if got != right:
                    total += word_errors(right.split(), got.split())
                    total += LETTER_COST * word_errors(right, got)
            return total

        if isinstance(peer, Pyctcdecode):
            # It starts from its port's optimum, and a search could not leave that if they agree.
            port = CtcBeamDecoder(self.task)
            if peer.job(dev, start, BEAM, hotwords)() == port.job(dev, start, BEAM, hotwords)():
                return start
        values = minimise(cost, self.knobs, start, LEAST_GAIN)
        spent = time.process_time() - started
        print(f"tuned {self.name} on {self.task.name} in {spent:.0f} s", file=sys.stderr)
        return values


def tuned_peers(task: Task, knobs: Mapping[type[Peer], dict[str, Knob]] = {}) -> list[TunedPeer]:
    """pyctcdecode, its port, and flashlight. `knobs` are for the last two, by their classes."""
    port, flashlight = (
        TunedPeer(kind(task, knobs.get(kind)), {}) for kind in (CtcBeamDecoder, Flashlight)
    )
    return [TunedPeer(Pyctcdecode(task, port.knobs), port.values), port, flashlight]


def tuned_for_hotwords(port: TunedPeer, dev_hotwords: Sequence[str]) -> list[TunedPeer]:
    """pyctcdecode and its port, with every weight tuned again beside that of the hotwords."""
    port = TunedPeer(port.peer, port.values, dev_hotwords)
    return [TunedPeer(Pyctcdecode(port.task), port.values, dev_hotwords), port]
