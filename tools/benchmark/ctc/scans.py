"""Make real CTC emissions: draw lines of text as poor scans, and read them with PP-OCRv4."""

import string
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
import onnxruntime
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFilter, ImageFont
from setup_peer import require_debian

LABELS = ["", *string.ascii_lowercase, "'", " "]
MODEL = "rapidocr_onnxruntime/models/ch_PP-OCRv4_rec_infer.onnx"
HEIGHT = 48  # of the recogniser's input; it gives one frame for 8 columns
SHORTEST, LONGEST = 20, 120  # characters in a line that is drawn
GAP = 18  # pixels between words; with the font's own gap, the recogniser drops many spaces
FLOOR = -30.0  # the lowest log probability that is saved


def write_emissions(path: Path, lines: list[str], count: int, seed: int) -> None:
    """Scan a sample of the lines, and save what the recogniser gives.

    The file holds `labels` (the blank is "", at 0), `references`, `emissions` (float16 natural
    logarithms, frames by labels) and `offsets`: line i is emissions[offsets[i]:offsets[i + 1]].
    """
    require_debian(["fonts-dejavu-core"])
    lines = [line for line in dict.fromkeys(lines) if SHORTEST <= len(line) <= LONGEST]
    rng = np.random.default_rng(seed)
    references = [lines[index] for index in rng.permutation(len(lines))[:count]]
    recognise = Recogniser()
    emissions = [recognise(draw(line, rng)) for line in references]
    np.savez_compressed(
        path,
        labels=LABELS,
        references=references,
        emissions=np.concatenate(emissions),
        offsets=np.cumsum([0, *map(len, emissions)]),
    )


def draw(line: str, rng: np.random.Generator) -> Image.Image:
    """Draw the line as a poor scan: blurred, sampled coarsely, noisy, and enlarged again."""
    font = ImageFont.truetype("DejaVuSans.ttf", 32)
    words = line.split()
    starts = np.cumsum([8, *(font.getlength(word) + GAP for word in words)])
    size = round(starts[-1]), HEIGHT
    image = Image.new("L", size, 235)
    for start, word in zip(starts[:-1], words, strict=True):
        ImageDraw.Draw(image).text((start, HEIGHT / 2), word, fill=20, font=font, anchor="lm")
    damage = rng.uniform(0.9, 1.1)
    image = image.filter(ImageFilter.GaussianBlur(1.5 * damage))
    small = image.resize((round(size[0] / 5), round(HEIGHT / 5)), Image.Resampling.BOX)
    noisy = np.asarray(small) + rng.normal(0, 11 * damage, (small.height, small.width))
    scan = Image.fromarray(noisy.clip(0, 255).astype(np.uint8))
    return scan.resize(size, Image.Resampling.BILINEAR)


class Recogniser:
    """PP-OCRv4, with its cases summed and all classes but LABELS left out."""

    def __init__(self) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        path = distribution("rapidocr-onnxruntime").locate_file(MODEL)
        self.session = onnxruntime.InferenceSession(str(path), options, ["CPUExecutionProvider"])
        characters = self.session.get_modelmeta().custom_metadata_map["character"].splitlines()
        classes = [name.lower().replace("\u2019", "'") for name in ["", *characters, " "]]
        self.fold = np.equal.outer(classes, LABELS).astype(np.float32)

    def __call__(self, image: Image.Image) -> NDArray[np.float16]:
        pixels = np.asarray(image.convert("RGB"), np.float32).transpose(2, 0, 1) / 127.5 - 1
        probabilities = self.session.run(None, {"x": pixels[None]})[0][0] @ self.fold
        probabilities /= probabilities.sum(axis=1, keepdims=True)
        return np.asarray(np.log(probabilities.clip(np.exp(FLOOR))), np.float16)
