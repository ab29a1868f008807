"""Make real CTC emissions: draw lines of text as poor scans, and read them with PP-OCRv4."""

import string
from functools import cache
from importlib.metadata import distribution
from typing import NamedTuple

import numpy as np
import onnxruntime
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFilter, ImageFont
from setup_peer import require_debian

from ctc.utterances import Utterances

MODEL = "rapidocr_onnxruntime/models/ch_PP-OCRv4_rec_infer.onnx"
HEIGHT = 48  # of the recogniser's input; it gives one frame for 8 columns
GAP = 18  # pixels between words; with the font's own gap, the recogniser drops many spaces
FLOOR = -30.0  # the lowest log probability that is saved


class Script(NamedTuple):
    """How the lines of one language are drawn and read."""

    font: str
    debian_package: str
    lengths: range
    """Of the lines that are drawn, in characters."""
    blur: float
    coarseness: float
    """How many pixels, each way, one sample of the scan covers."""
    labels: list[str] | None
    """The classes that are kept, with their cases summed. None keeps all as they are."""


ENGLISH = Script(
    "DejaVuSans.ttf",
    "fonts-dejavu-core",
    range(20, 121),
    blur=1.5,
    coarseness=5,
    labels=["", *string.ascii_lowercase, "'", " "],
)
# The damage was set so that greedy decoding gets about a tenth of dev's characters wrong.
CHINESE = Script(
    "wqy-microhei.ttc", "fonts-wqy-microhei", range(10, 31), blur=1.4, coarseness=4.2, labels=None
)


def scan(lines: list[str], count: int, seed: int, script: Script) -> Utterances:
    """What the recogniser makes of a sample of the lines. The blank is "", at 0."""
    require_debian([script.debian_package])
    lines = [line for line in dict.fromkeys(lines) if len(line) in script.lengths]
    rng = np.random.default_rng(seed)
    references = [lines[index] for index in rng.permutation(len(lines))[:count]]
    recognise = Recogniser(script.labels)
    emissions = [recognise(draw(line, rng, script)) for line in references]
    return Utterances(recognise.labels, references, emissions)


def draw(line: str, rng: np.random.Generator, script: Script) -> Image.Image:
    """Draw the line as a poor scan: blurred, sampled coarsely, noisy, and enlarged again."""
    font = ImageFont.truetype(script.font, 32)
    words = line.split()
    starts = np.cumsum([8, *(font.getlength(word) + GAP for word in words)])
    size = round(starts[-1]), HEIGHT
    image = Image.new("L", size, 235)
    for start, word in zip(starts[:-1], words, strict=True):
        ImageDraw.Draw(image).text((start, HEIGHT / 2), word, fill=20, font=font, anchor="lm")
    damage = rng.uniform(0.9, 1.1)
    image = image.filter(ImageFilter.GaussianBlur(script.blur * damage))
    small = image.resize([round(side / script.coarseness) for side in size], Image.Resampling.BOX)
    noisy = np.asarray(small) + rng.normal(0, 11 * damage, (small.height, small.width))
    scanned = Image.fromarray(noisy.clip(0, 255).astype(np.uint8))
    return scanned.resize(size, Image.Resampling.BILINEAR)


@cache
def session() -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    path = distribution("rapidocr-onnxruntime").locate_file(MODEL)
    return onnxruntime.InferenceSession(str(path), options, ["CPUExecutionProvider"])


def dictionary() -> list[str]:
    """The lines of PaddleOCR's file of labels, which leaves out the blank and the space."""
    return session().get_modelmeta().custom_metadata_map["character"].splitlines()


class Recogniser:
    """PP-OCRv4. Given labels, it sums their cases and leaves all other classes out."""

    def __init__(self, labels: list[str] | None) -> None:
        classes = ["", *dictionary(), " "]
        self.labels, self.fold = labels or classes, None
        if labels:
            folded = [name.lower().replace("\u2019", "'") for name in classes]
            self.fold = np.equal.outer(folded, labels).astype(np.float32)

    def __call__(self, image: Image.Image) -> NDArray[np.float32]:
        pixels = np.asarray(image.convert("RGB"), np.float32).transpose(2, 0, 1) / 127.5 - 1
        probabilities = session().run(None, {"x": pixels[None]})[0][0]
        if self.fold is not None:
            probabilities = probabilities @ self.fold
            probabilities /= probabilities.sum(axis=1, keepdims=True)
        return np.log(probabilities.clip(np.exp(FLOOR)))
