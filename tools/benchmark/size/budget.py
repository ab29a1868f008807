"""--max-size, against the best of a grid of lmplz --prune and quantised tries. Draws size.svg."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import kenlm
from bench import Bench
from measure import Row, cost, duration, megabytes

import lmstore

# The most perplexity that each size, in MB, may have.
TARGETS = {5: 185.5, 20: 96, 50: 73}
# Below 10 MB, KenLM's vocabulary alone does not fit unless unigrams are pruned too.
PRUNINGS = [
    *("0 0 0 1", "0 0 1", "0 0 2", "0 1", "0 1 1 2", "0 1 2", "0 2", "0 3", "0 5", "0 10"),
    *("1 1 2", "1 2", "2 2", "3 3", "2 8", "4 8", "4 14", "8 8", "9 12", "20 20"),
]
PEER_BITS = (8, 6, 4)


class Point(NamedTuple):
    size: int
    perplexity: float
    options: str


def run(bench: Bench) -> Iterator[Row]:
    peers, ours = peer_points(bench), []
    for size, target in TARGETS.items():
        spent = bench.train_model(f"{size}MB", "--max-size", f"{size}MB")
        ours.append(point := our_point(bench, f"{size}MB"))
        fitting = [peer for peer in peers if peer.size <= size * 1e6]
        best = min(fitting, key=lambda peer: peer.perplexity)
        cells = (f"{p.perplexity:.1f} ({megabytes(p.size)}, `{p.options}`)" for p in (point, best))
        yield Row(
            f"perplexity in {size} MB (trained in {duration(spent.seconds)})",
            *cells,
            f"{point.perplexity / best.perplexity:.2f} of it",
            f"{target:g}",
            point.perplexity <= target and point.size <= size * 1e6,
        )
    q8 = bench.kenlm("q8")
    peers.append(Point(q8.stat().st_size, bench.perplexity(kenlm.Model(str(q8))), ""))
    bench.model("tiny", "--layout", "tiny")
    plot(bench, ours, our_point(bench, "tiny"), peers)


def our_point(bench: Bench, name: str) -> Point:
    path = bench.model(name)
    facts = lmstore.info(path)
    options = f"--layout {facts['layout']}" + (f" --bits {facts['bits']}" if facts["bits"] else "")
    return Point(path.stat().st_size, bench.perplexity(lmstore.open(path)), options)


def peer_points(bench: Bench) -> list[Point]:
    """Sizes and perplexities do not drift, so these are kept from run to run."""
    kept, arpa, trie = (bench.folder / f"pruned.{suffix}" for suffix in ("json", "arpa", "trie"))
    points = json.loads(kept.read_text()) if kept.exists() else {}
    for pruning in PRUNINGS:
        if pruning in points:
            continue
        bench.lmplz(arpa, "--prune", *pruning.split())
        points[pruning] = []
        for bits in PEER_BITS:
            cost(
                bench.programs / "build_binary",
                "-q",
                bits,
                "-b",
                bits,
                "-a",
                255,
                "trie",
                arpa,
                trie,
            )
            perplexity = bench.perplexity(kenlm.Model(str(trie)))
            points[pruning].append(
                (trie.stat().st_size, perplexity, f"--prune {pruning}, -q {bits}")
            )
        kept.write_text(json.dumps(points))
    return [Point(*point) for pruning in PRUNINGS for point in points[pruning]]


def plot(bench: Bench, ours: list[Point], exact: Point, peers: list[Point]) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    frontier = [
        point
        for point in sorted(peers)
        if point.perplexity <= min(other.perplexity for other in peers if other.size <= point.size)
    ]
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for label, points in (("lmstore --max-size", ours), ("KenLM, best of the grid", frontier)):
        axes.plot([p.size / 1e6 for p in points], [p.perplexity for p in points], ".-", label=label)
    axes.plot(exact.size / 1e6, exact.perplexity, "*", markersize=10, label="lmstore tiny, exact")
    axes.set(xscale="log", xlabel="file size (MB)", ylabel="test perplexity on mix, order 5")
    ticks = [5, 10, 20, 50, 100, 200]
    axes.set_xticks(ticks, map(str, ticks))
    axes.grid(alpha=0.3)
    axes.legend()
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(bench.folder / "size.svg", metadata={"Date": None})
