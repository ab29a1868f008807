"""The CTC decoders' frames a second, and the plot of their errors against time."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from measure import Row, race

from ctc.ours import Ours
from ctc.tuning import TunedPeer
from ctc.utterances import Utterances

BEAMS, TARGET_BEAMS = (2, 5, 10, 25, 100), (10, 100)
# pyctcdecode is too slow to be timed on every line, so a race with it takes only the first few.
FEW_LINES = 50
ROUNDS = 3


class Point(NamedTuple):
    seconds_a_frame: float
    error_rate: float


def rows(ours: Ours, peers: Sequence[TunedPeer], picture: Path) -> Iterator[Row]:
    pyctcdecode, port, flashlight = peers
    test = ours.task.test
    curves = error_curves([ours, *peers], test.first(FEW_LINES))
    plot(curves, picture)
    for beam in TARGET_BEAMS:
        jobs = ours.job(test, beam), flashlight.job(test, beam)
        times = race(*jobs, per=test.frames, rounds=ROUNDS)
        yield speed_row(f"frames a second at beam {beam}, against flashlight", times, 3)
        for peer, target in ((pyctcdecode, 25), (port, None)):
            times = [curves[each.name][beam].seconds_a_frame for each in (ours, peer)]
            yield speed_row(f"the same on {FEW_LINES} lines, against {peer.name}", times, target)
    times = race(ours.job(test, threads=2), ours.job(test), per=test.frames)
    yield speed_row("frames a second at beam 10, two threads against one", times, None)


def speed_row(what: str, times: list[float], target: float | None) -> Row:
    ours, peer = times
    wanted, met = (f"{target:g}x", peer / ours >= target) if target else ("", None)
    cells = f"{1 / ours:,.0f}", f"{1 / peer:,.0f}", f"{peer / ours:.2f}x faster"
    return Row(what, *cells, wanted, met)


def error_curves(
    decoders: Sequence[Ours | TunedPeer], timed: Utterances
) -> dict[str, dict[int, Point]]:
    """For each decoder and beam, its time on these utterances and its errors on the whole test."""
    curves: dict[str, dict[int, Point]] = {decoder.name: {} for decoder in decoders}
    for beam in BEAMS:
        jobs = [decoder.job(timed, beam) for decoder in decoders]
        times = race(*jobs, per=timed.frames, rounds=ROUNDS)
        for decoder, time in zip(decoders, times, strict=True):
            curves[decoder.name][beam] = Point(time, decoder.error_rate(beam))
    return curves


def plot(curves: dict[str, dict[int, Point]], picture: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, NullFormatter

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for name, curve in curves.items():
        places = [(1e6 * p.seconds_a_frame, 100 * p.error_rate) for p in curve.values()]
        (line,) = axes.plot(*zip(*places, strict=True), ".-", label=name)
        colour = line.get_color()
        for beam, place in zip(curve, places, strict=True):
            axes.annotate(str(beam), place, (2, 4), textcoords="offset points", size=8, c=colour)
    axes.set(xscale="log", xlabel="time a frame (µs), at the beam widths shown")
    axes.set(yscale="log", ylabel="word errors (%)")
    for axis, marks in ((axes.xaxis, (1, 2, 5)), (axes.yaxis, (1, 1.5, 2, 3, 5, 7))):
        axis.set_major_locator(LogLocator(subs=marks))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
    axes.legend()
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(picture, metadata={"Date": None})
