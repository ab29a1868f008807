"""Our own CTC decoder, called in the same way as the peers."""

from collections.abc import Sequence

from ctc.data import Task
from ctc.peers import Job
from ctc.tuning import BEAM
from ctc.utterances import Utterances
from lmstore.decode import CTCDecoder


class Ours:
    """A decoder, and the task that it is measured on."""

    name = "lmstore"

    def __init__(self, task: Task, decoder: CTCDecoder | None = None) -> None:
        self.task = task
        self.decoder = decoder or CTCDecoder(task.model, task.labels, BEAM)

    def tuned(self, dev_hotwords: Sequence[str] = ()) -> "Ours":
        dev = self.task.dev
        return Ours(self.task, self.decoder.tune(dev.emissions, dev.references, dev_hotwords))

    def job(
        self,
        utterances: Utterances,
        beam: int = BEAM,
        hotwords: Sequence[str] = (),
        threads: int = 1,
    ) -> Job:
        decode = self.decoder.with_settings(beam_width=beam).decode_batch
        return lambda: [best.text for (best,) in decode(utterances.emissions, hotwords, 1, threads)]

    def transcripts(self, beam: int = BEAM, hotwords: Sequence[str] = ()) -> list[str]:
        """What it makes of the test utterances."""
        return self.job(self.task.test, beam, hotwords)()

    def error_rate(self, beam: int = BEAM, hotwords: Sequence[str] = ()) -> float:
        return self.task.test.error_rate(self.transcripts(beam, hotwords))
