"""The report's HTML. It has no script and loads nothing; every outside string is escaped."""

from collections.abc import Iterable, Iterator
from html import escape
from typing import Any, NamedTuple

from lmstore.tasks.reporting.common_scale import CommonScale
from lmstore.tasks.reporting.evaluation import Evaluation
from lmstore.units import size_text

DECADES, BINS_PER_DECADE = 8, 4
BINS = DECADES * BINS_PER_DECADE
# Okabe and Ito's palette, which stays distinct to colour-blind readers.
_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555"]
_DARKEST_AT = 6

_HEAD = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Language model report</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
  max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h2 { margin: 2.2rem 0 .3rem } h3 { margin: 1.2rem 0 .3rem; font-size: 1rem }
.note { color: #555; margin: 0 0 .8rem } .wide { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .6rem; border-bottom: 1px solid #ddd; text-align: left }
td + td, th { overflow-wrap: normal } td + td { white-space: nowrap } td { min-width: 4rem }
.bar { height: .35rem; border-radius: 2px } .key { display: inline-block; width: .75em;
  height: .75em; margin-right: .4em; border-radius: 2px }
svg { width: 100%; height: auto } svg text { font-size: 13px; fill: #444 }
.line { margin: .2rem 0; line-height: 1.7 } .line span { padding: .1em .15em; border-radius: 3px }
.unknown { text-decoration: underline wavy #333 }
</style></head><body>"""


class Token(NamedTuple):
    """A word of the sample text, with its score, for shading."""

    text: str
    logprob: float
    unknown: bool


class Measured(NamedTuple):
    """All that the page shows about one model."""

    name: str
    bytes: int
    training: dict[str, Any]
    result: Evaluation
    common_perplexity: float | None
    """On the scale that all the page's models share, if there is one."""
    histogram: list[float]
    sample: list[list[Token]]


def page(models: list[Measured], text_name: str, scale: CommonScale | None) -> str:
    """Return the HTML page that compares the measured `models`."""
    first = models[0].result
    sections = [
        f"<h1>Language model report</h1>{_note(f'{text_name}: {first.sentences:,} sentences.')}",
        "<h2>Perplexity and size</h2>",
        _note(_explanation(scale)),
        _overview(models),
        _note(
            "The two columns after the perplexity are each model's own figures, per token of its "
            "own kind, as `lmstore eval` gives them. They do not rank: the first favours a small "
            "vocabulary, and the second a likely <unk>."
        ),
        "<h2>Word probabilities</h2>",
        _note("The share of tokens in each quarter of a decade. The tail sets the perplexity."),
        _histogram(models),
        "<h2>Hits by order</h2>",
        _note("The share of tokens that each order answered; in a mixture, for its first part."),
        _hits(models),
        *_weights(models),
        "<h2>Surprise</h2>",
        _note(
            "Darker is less likely; point at a token for its log10. Unknown words are underlined."
        ),
        *(_sample(number, model) for number, model in enumerate(models)),
    ]
    return "\n".join([_HEAD, *sections, "</body></html>\n"])


def _colour(number: int) -> str:
    return _COLOURS[number % len(_COLOURS)]


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def _label(number: int, model: Measured) -> str:
    return f'<span class="key" style="background:{_colour(number)}"></span>{escape(model.name)}'


def _bar(number: int, text: str, share: float) -> str:
    return f'{text}<div class="bar" style="width:{share:.1%};background:{_colour(number)}"></div>'


def _table(heads: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """The cells are HTML."""
    lines = ["".join(f"<th>{head}</th>" for head in heads)]
    lines += ["".join(f"<td>{cell}</td>" for cell in row) for row in rows]
    return (
        '<div class="wide"><table>'
        + "".join(f"<tr>{line}</tr>" for line in lines)
        + "</table></div>"
    )


def _explanation(scale: CommonScale | None) -> str:
    if scale is None:
        return "The models split the text into different words, so no perplexity compares them."
    unit = scale.unit
    return (
        f"Best first, by perplexity per {unit} on the same tokens: all but the "
        f"{scale.left_out:.2%} that are in no model's vocabulary. A model that lacks a {unit} "
        "gives it an even share of its probability for <unk>."
    )


def _overview(models: list[Measured]) -> str:
    highest = max(model.common_perplexity or 1 for model in models)
    largest = max(model.bytes for model in models) or 1
    rows = []
    for number, model in sorted(enumerate(models), key=lambda pair: pair[1].common_perplexity or 0):
        result, common = model.result, model.common_perplexity
        kinds = map(model.training.get, ("recipe", "smoothing", "imported"))
        rows.append(
            [
                _label(number, model),
                escape(str(next(filter(None, kinds), "merged"))),
                _bar(number, _figure(common), common / highest) if common else "none",
                _figure(result.perplexity_known),
                _figure(result.perplexity),
                f"{result.oov / result.tokens:.2%}",
                _bar(number, size_text(model.bytes), model.bytes / largest),
            ]
        )
    heads = ["model", "kind", "perplexity", "own words", "with &lt;unk&gt;", "unknown", "size"]
    return _table(heads, rows)


def _figure(perplexity: float) -> str:
    return f"{perplexity:,.1f}" if perplexity < 1e9 else f"{perplexity:.1e}"


def _histogram(models: list[Measured]) -> str:
    left, right, top, bottom = 50, 930, 15, 255
    ceiling = 0.02 * (1 + int(max(max(model.histogram) for model in models) / 0.02))

    def x(edge: float) -> float:
        return right - (right - left) * edge / BINS

    def y(share: float) -> float:
        return bottom - (bottom - top) * share / ceiling

    shapes = []
    for share in (0, ceiling / 2, ceiling):
        shapes.append(f'<path d="M{left} {y(share):.1f}H{right}" stroke="#ddd"/>')
        shapes.append(
            f'<text x="{left - 8}" y="{y(share) + 4:.1f}" text-anchor="end">{share:.0%}</text>'
        )
    for decade in range(DECADES + 1):
        tick = ("≤ " if decade == DECADES else "") + str(-decade)
        place = x(decade * BINS_PER_DECADE)
        shapes.append(f'<text x="{place:.1f}" y="275" text-anchor="middle">{tick}</text>')
    shapes.append(
        f'<text x="{(left + right) / 2}" y="297" text-anchor="middle">log10 probability</text>'
    )
    for number, model in enumerate(models):
        steps = "".join(
            f"V{y(share):.1f}H{x(i + 1):.1f}" for i, share in enumerate(model.histogram)
        )
        paint = f'stroke="{_colour(number)}" fill="{_colour(number)}" fill-opacity=".07"'
        shapes.append(f'<path d="M{right} {bottom}{steps}V{bottom}" {paint} stroke-width="2"/>')
    legend = " &nbsp; ".join(_label(number, model) for number, model in enumerate(models))
    opening = '<svg viewBox="0 0 950 305" role="img" aria-label="Histogram of word probabilities">'
    return f"{opening}{''.join(shapes)}</svg><p>{legend}</p>"


def _hits(models: list[Measured]) -> str:
    orders = max(len(model.result.orders) for model in models)
    rows = (
        [
            _label(number, model),
            *(_bar(number, f"{share:.1%}", share) for share in model.result.orders),
        ]
        for number, model in enumerate(models)
    )
    return _table(["model", *(f"order {order}" for order in range(1, orders + 1))], rows)


def _weights(models: list[Measured]) -> Iterator[str]:
    yield "<h2>Component weights</h2>"
    yield _note(
        "A part with nothing to say, such as an empty cache, leaves its weight to the others."
    )
    for number, model in enumerate(models):
        weights = {f"model {i}": w for i, w in enumerate(model.training.get("weights", []), 1)}
        for name, part in model.training.get("components", {}).items():
            prefix = "" if name == "model" else f"{name}: "
            weights |= {prefix + key: w for key, w in part.get("weights", {}).items()}
            if isinstance(weight := part.get("mean_weight", part.get("weight")), float):
                weights[f"{part['kind'] if name == 'model' else name}, against its base"] = weight
        rows = [[escape(name), _bar(number, f"{w:.3f}", w)] for name, w in weights.items()]
        yield f"<h3>{_label(number, model)}</h3>"
        yield _table(["component", "weight"], rows) if rows else _note("It mixes no components.")


def _sample(number: int, model: Measured) -> str:
    def shaded(token: Token) -> str:
        depth = 0.8 * min(max(-token.logprob / _DARKEST_AT, 0), 1) ** 1.5
        look = f'style="background:rgba(213,94,0,{depth:.2f})"' + ' class="unknown"' * token.unknown
        return f'<span {look} title="{token.logprob:.2f}">{escape(token.text)}</span>'

    lines = (
        f'<p class="line" dir="auto">{" ".join(map(shaded, line))}</p>' for line in model.sample
    )
    return f"<h3>{_label(number, model)}</h3>{''.join(lines)}"
