"""The CTC decoder on wav2vec2's emissions, against pyctcdecode, ctc-beam-decoder and flashlight."""

from collections.abc import Iterator
from itertools import islice

from bench import Bench
from ctc.data import Task
from ctc.ours import Ours
from ctc.pattern_search import Knob
from ctc.peers import CtcBeamDecoder, Flashlight, Pyctcdecode
from ctc.section import beam_rows, settings_rows
from ctc.speed import ROUNDS, TARGET_BEAMS, speed_row
from ctc.tuning import SetPeer, TunedPeer, tuned_peers
from measure import Row, fewer_errors, race

from lmstore.decode import CTCDecoder
from speech import data
from speech.clips import chapter

MOST_UNTUNED, MOST_TUNED, LEAST_SPEED = 0.97, 0.92, 5
PYCTCDECODE_DEFAULTS = {"alpha": 0.5, "beta": 1.5, "unk_score_offset": -10, "blank_penalty": 0}
PYCTCDECODE_BEAM = 100
WIDE_BEAM = max(TARGET_BEAMS)
# The usual knobs start where scans want them. wav2vec2 is surer of itself, so here the model starts
# heavier, and pruning starts looser and is tuned for every peer.
KNOBS = {
    CtcBeamDecoder: {
        "alpha": Knob(0.5, 0.2, low=0),
        "beta": Knob(1.5, 1.5),
        "unk_score_offset": Knob(-10, 4),
        "blank_penalty": Knob(0, 1),
        "token_min_logp": Knob(-7, 2, -15, -3),
        "beam_prune_logp": Knob(-14, 4, -30, -6),
    },
    Flashlight: {
        "lm_weight": Knob(1.5, 0.5, low=0),
        "word_score": Knob(0, 1.5),
        "blank_penalty": Knob(0, 1),
        "beam_threshold": Knob(20, 4, 4, 40),
        "beam_size_token": Knob(8, 2, 2, 16, is_whole=True),
    },
}


def run(bench: Bench) -> Iterator[Row]:
    if not bench.speech:
        yield Row("skipped: pass --speech FOLDER", "")
        return
    task = data.task(bench)
    decoder = CTCDecoder(task.model, task.labels)
    untuned = Ours(task, decoder).transcripts(decoder.settings.beam_width)
    defaults = SetPeer(Pyctcdecode(task), PYCTCDECODE_DEFAULTS).transcripts(PYCTCDECODE_BEAM)
    what = f"word errors, untuned, against pyctcdecode's defaults ({task.described(task.test)})"
    yield from error_rows(task, what, untuned, defaults, MOST_UNTUNED)
    what = "untuned, against greedy decoding"
    yield from error_rows(task, what, untuned, task.test.greedy_texts())

    ours, peers = Ours(task).tuned(), tuned_peers(task, KNOBS)
    # Settings that won on dev may lose to the defaults on test, so those are a rival too.
    rivals = {"pyctcdecode's defaults": defaults} | {
        f"{peer.name}, beam {beam}": peer.transcripts(beam)
        for peer in peers
        for beam in TARGET_BEAMS
    }
    best = min(rivals, key=lambda name: task.test.error_rate(rivals[name]))
    what = f"tuned, at beam {WIDE_BEAM}, against the best peer at any beam"
    yield from error_rows(task, what, ours.transcripts(WIDE_BEAM), rivals[best], MOST_TUNED, best)
    what = "tuned, with `state=` carried through each chapter"
    yield from error_rows(task, what, carried_transcripts(ours), rivals[best], MOST_TUNED, best)
    yield from beam_rows(ours, peers)
    yield from speed_rows(ours, peers)
    yield from settings_rows(ours, peers)


def error_rows(
    task: Task,
    what: str,
    ours: list[str],
    theirs: list[str],
    target: float | None = None,
    name: str = "",
) -> Iterator[Row]:
    """The errors on all the test clips together, and then on the clean and the noisy apart."""

    def apart(texts: list[str]) -> str:
        rest = iter(texts)
        rates = (each.error_rate([*islice(rest, len(each.references))]) for each in task.test_sets)
        return " / ".join(map("{:.2%}".format, rates))

    yield fewer_errors(what, *map(task.test.error_rate, (ours, theirs)), target, name)
    yield Row(f"the same, {' / '.join(data.CONDITIONS)}", apart(ours), apart(theirs))


def carried_transcripts(ours: Ours) -> list[str]:
    """Each clip starts from the state in which the one before it in its chapter ended."""
    texts, decoder = [], ours.decoder.with_settings(beam_width=WIDE_BEAM)
    for clips in ours.task.test_sets:
        states = {}
        for name, frames in zip(clips.ids, clips.emissions, strict=True):
            (best,) = decoder.decode(frames, state=states.get(chapter(name)))
            states[chapter(name)] = best.state
            texts.append(best.text)
    return texts


def speed_rows(ours: Ours, peers: list[TunedPeer]) -> Iterator[Row]:
    """pyctcdecode is left out, since its port does the same work several times as fast."""
    test, compiled = ours.task.test, peers[1:]
    for beam in TARGET_BEAMS:
        jobs = (each.job(test, beam) for each in (ours, *compiled))
        time, *theirs = race(*jobs, per=test.frames, rounds=ROUNDS)
        least, name = min(zip(theirs, (peer.name for peer in compiled), strict=True))
        what = f"frames a second at beam {beam}, against the fastest peer ({name})"
        yield speed_row(what, [time, least], LEAST_SPEED)
