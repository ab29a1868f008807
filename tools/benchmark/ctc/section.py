"""The CTC decoder, against pyctcdecode, ctc-beam-decoder and flashlight. Draws ctc.svg."""

from collections.abc import Iterator

from bench import Bench
from measure import Row, at_most, fewer_errors, race

from ctc import confidence, footprint, hotwords, speed
from ctc.data import Task, foreign_scans, tasks
from ctc.ours import Ours
from ctc.tuning import TunedPeer, tuned_peers
from lmstore.decode import CTCDecoder

BROWN_ERROR_RATE = 0.035
WEIGHTS = ("weight", "word_bonus", "unknown_bonus", "blank_penalty")


def run(bench: Bench) -> Iterator[Row]:
    task, unfamiliar = tasks(bench)
    untuned, peers = Ours(task), tuned_peers(task)
    ours = untuned.tuned()
    yield errors_row(ours, peers, 0.7)
    if bench.emissions:
        yield at_most("the same", ours.error_rate(), BROWN_ERROR_RATE, "{:.2%}".format)
    yield from beam_rows(ours, peers)
    greedy = task.test.error_rate(task.test.greedy_texts())
    yield Row("untuned, against greedy decoding", f"{untuned.error_rate():.2%}", f"{greedy:.2%}")
    yield errors_row(Ours(unfamiliar).tuned(), tuned_peers(unfamiliar), 1)
    yield foreign_row(ours, peers[1])
    yield from best_recipe_rows(bench, ours)
    picture = bench.folder / ("ctc-brown.svg" if bench.emissions else "ctc.svg")
    yield from speed.rows(ours, peers, picture)
    yield from hotwords.rows(ours, peers[1])
    yield from footprint.rows(ours)
    yield from confidence.rows(ours)
    yield from settings_rows(ours, peers)


def errors_row(ours: Ours, peers: list[TunedPeer], target: float) -> Row:
    task = ours.task
    least, name = min((peer.error_rate(), peer.name) for peer in peers)
    text = f"{task.name}, {task.described(task.test)}"
    what = f"word errors at beam 10, against the best peer ({text})"
    return fewer_errors(what, ours.error_rate(), least, target, name)


def beam_rows(ours: Ours, peers: list[TunedPeer]) -> Iterator[Row]:
    for peer in peers:
        rates = f"{ours.error_rate():.2%} / {ours.error_rate(100):.2%}"
        theirs = f"{peer.error_rate():.2%} / {peer.error_rate(100):.2%}"
        yield Row(f"at beams 10 / 100, against {peer.name}", rates, theirs)


def foreign_row(ours: Ours, peer: TunedPeer) -> Row:
    """Both keep the model and the settings of the main task, and meet text of another kind."""
    test = foreign_scans(ours.task)
    text = f"Linux's documentation, {ours.task.described(test)}"
    what = f"word errors when tuned on {ours.task.name}, against {peer.name} ({text})"
    return fewer_errors(what, *(test.error_rate(each.job(test)()) for each in (ours, peer)), 1)


def best_recipe_rows(bench: Bench, plain: Ours) -> Iterator[Row]:
    task = plain.task
    best = Ours(task, best_recipe_decoder(bench, task, plain.decoder)).tuned()
    rate, plain_rate = best.error_rate(), plain.error_rate()
    cells = f"{rate:.2%}", f"{plain_rate:.2%}", f"{rate / plain_rate:.2f} of it"
    yield Row("word errors, `--recipe best` against our 4-gram", *cells, "lower", rate < plain_rate)
    few = task.test.first(speed.FEW_LINES)
    time, plain_time = race(best.job(few), plain.job(few), per=few.frames, rounds=speed.ROUNDS)
    yield Row(
        f"frames a second of the same, on {speed.FEW_LINES} lines",
        f"{1 / time:,.0f}",
        f"{1 / plain_time:,.0f}",
        f"{time / plain_time:.1f}x slower",
    )


def best_recipe_decoder(bench: Bench, task: Task, plain: CTCDecoder) -> CTCDecoder:
    """It starts from the 4-gram's settings, and its model is kept, since both save much time."""
    path = task.stem.with_suffix(".best.lms")
    if not path.exists():
        bench.lmstore("train", task.text, "-o", path, "--recipe", "best")
    return CTCDecoder(path, task.labels, **vars(plain.settings))


def settings_rows(ours: Ours, peers: list[TunedPeer]) -> Iterator[Row]:
    yield Row("tuned settings", listed({n: getattr(ours.decoder.settings, n) for n in WEIGHTS}))
    for peer in peers:
        yield Row(f"those of {peer.name}", "", listed(peer.values))


def listed(values: dict[str, float]) -> str:
    return ", ".join(f"`{name}` {value:g}" for name, value in values.items())
