"""Emissions whose axes, sign or blank are not where the decoder expects them."""

import gzip
import io
import zipfile

import numpy as np
import pytest

from lmstore import InputError, ModelWarning, OptionError
from lmstore.decode import CTCDecoder
from lmstore.decode.ctc.frames import as_frames, without_padding
from lmstore.decode.inputs.emissions.arrays import EmissionFile, Recording, read_emissions
from lmstore.decode.inputs.emissions.columns import BLANK_NAMES, fitted_labels

pytestmark = pytest.mark.filterwarnings("error")

LETTERS = list("abcdefghijk")
LABELS = ["", *LETTERS, " "]


def spoken(length, seed=0, blanks=(1, 2, 3)):
    """Log probabilities of random labels, each held for a frame or two and followed by blanks."""
    random, path, width = np.random.default_rng(seed), [], len(LABELS)
    while len(path) < length + 4:
        path += [random.integers(1, width)] * random.integers(1, 3) + [0] * random.choice(blanks)
    path = path[random.integers(4) :][:length]
    logits = random.normal(size=(length, width)) + 9 * np.eye(width)[path]
    return (logits - np.log(np.exp(logits).sum(axis=1, keepdims=True))).astype(np.float32)


def fitted(labels, frames, blank=None):
    return fitted_labels(labels, "labels", EmissionFile("e", [Recording("e", frames, "e")]), blank)


def utterances(path, **options):
    return [each.frames.tolist() for each in read_emissions(path, **options).recordings]


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
def test_negated_log_probabilities(dtype):
    frames = spoken(30).astype(dtype)
    for part in frames, frames[:1], frames[:, None], frames[None]:
        assert np.array_equal(as_frames(-part, len(LABELS)), part.reshape(-1, len(LABELS)))
    padded = np.concatenate([-frames, np.zeros_like(frames)])
    assert np.array_equal(without_padding(as_frames(padded, len(LABELS))), frames)


def test_positive_emissions_keep_their_sign():
    frames, random = spoken(30), np.random.default_rng(0)
    shifted = frames - frames.min(axis=1, keepdims=True)
    by_chance = random.normal(np.log(13), 0.3, (300, 1, 13))
    for each in np.exp(frames), frames + 30, shifted, 20 * np.eye(2), 20 * np.eye(3), *by_chance:
        assert np.array_equal(as_frames(each, each.shape[1]), each)


@pytest.mark.parametrize("value", [0, -100, -np.inf])
def test_padding(value):
    frames = spoken(9)
    frames[4], frames[-1, -1] = value, frames[-1, 0]
    for count in range(20):
        padding = np.full((count, len(LABELS)), value)
        assert np.array_equal(without_padding(np.concatenate([frames, padding])), frames)
        assert without_padding(padding).shape == (0, len(LABELS))


def test_ordinary_emissions_cost_a_glance():
    for frame in spoken(1), np.exp(spoken(1)), np.array([[0.0, 9, 0]]):
        endless = np.broadcast_to(frame, (10**13, frame.shape[1]))
        assert len(without_padding(endless)) == len(endless)


@pytest.mark.parametrize(("count", "length"), [(2, 200), (12, 150), (60, 60), (300, 20)])
@pytest.mark.parametrize("is_padded", [False, True])
def test_batches_in_either_order(tmp_path, count, length, is_padded):
    said = [spoken(length - is_padded * (seed % 5), seed) for seed in range(count)]
    batch = np.zeros((count, length, len(LABELS)), np.float32)
    for row, frames in zip(batch, said, strict=True):
        row[: len(frames)] = frames
    expected = [frames.tolist() for frames in said]
    np.save(tmp_path / "batch.npy", batch)
    np.save(tmp_path / "time.npy", batch.swapaxes(0, 1))
    assert utterances(tmp_path / "batch.npy") == expected
    assert utterances(tmp_path / "time.npy", batch_axis=1) == expected
    with pytest.warns(ModelWarning, match=f"{length} frames by {count} utterances"):
        assert utterances(tmp_path / "time.npy") == expected


def test_a_batch_of_one_and_a_batch_in_doubt(tmp_path):
    path, frames = tmp_path / "e.npy", spoken(5)
    np.save(path, frames[:, None])
    assert utterances(path) == [frames.tolist()]
    assert len(utterances(path, batch_axis=0)) == 5
    np.save(path, np.broadcast_to(frames[0], (20, 10, len(LABELS))))
    with pytest.warns(ModelWarning, match="20 utterances of 10 frames.*batch_axis=1"):
        assert len(utterances(path)) == 20
    with pytest.raises(OptionError, match="batch_axis"):
        utterances(path, batch_axis=2)


@pytest.mark.parametrize("packed", [bytes, gzip.compress])
def test_several_saves_to_one_file(tmp_path, packed):
    path, file = tmp_path / "e.npy", io.BytesIO()
    said = [spoken(7), np.asfortranarray(spoken(5, 1)).astype(">f8"), spoken(9, 2).astype("f2")]
    for frames in said:
        np.save(file, frames)
    whole, expected = file.getvalue(), [frames.tolist() for frames in said]
    path.write_bytes(packed(whole))
    assert utterances(path) == expected
    path.write_bytes(packed(whole[:-1]))
    with pytest.raises(InputError, match=r"cut short .array 3"):
        utterances(path)
    np.save(file, [7, 5, 9])
    for content, cause in (file.getvalue(), "array 4 is left"), (whole + b"end", "last 3 bytes"):
        path.write_bytes(packed(content))
        with pytest.warns(ModelWarning, match=cause):
            assert utterances(path) == expected


def test_archives_that_would_lose_an_utterance(tmp_path):
    path = tmp_path / "e.npz"
    np.savez(path, spoken(5))
    once = path.read_bytes()
    with zipfile.ZipFile(path, "a") as archive, pytest.warns(UserWarning, match="Duplicate"):
        archive.writestr("arr_0.npy", archive.read("arr_0.npy"))
    with pytest.raises(InputError, match="two arrays named arr_0"):
        utterances(path)
    path.write_bytes(2 * once)
    with pytest.raises(InputError, match="several archives"):
        utterances(path)


FIRST = spoken(200)
LAST = np.roll(FIRST, -1, axis=1)
BLANK_LAST = [*LETTERS, " ", ""]


@pytest.mark.parametrize(
    ("labels", "frames", "expected", "said"),
    [
        (LABELS[1:], FIRST, (LABELS, None), "blank in column 0, since"),
        (LABELS[1:], -LAST, (BLANK_LAST, None), "blank in column 12, since"),
        (LETTERS, FIRST, (LABELS, None), "column 0 and a space"),
        (LETTERS, LAST, (BLANK_LAST, None), "column 12 and a space"),
        (LETTERS, spoken(80, blanks=[0]), (LABELS, None), "as PaddleOCR has them"),
        (["<pad>", *LETTERS], LAST, (["<pad>", *LETTERS, ""], None), "column 12"),
        (["<unk>", *LABELS[1:]], FIRST, (["<unk>", *LABELS[1:]], 0), "'<unk>' is taken"),
        (LABELS, LAST, (BLANK_LAST, None), "is moved"),
        (BLANK_LAST, FIRST, (LABELS, None), "is moved"),
        (LABELS, np.roll(FIRST, 3, axis=1), (LABELS, None), "its label is 'c'"),
        (["", *LETTERS, "_"], LAST, (["", *LETTERS, "_"], None), "its label is '_'"),
        (LABELS, np.eye(13)[[2, 12, 3, 12, 4, 12] * 3], (LABELS, None), "its label is ' '"),
        (LABELS, 3 - FIRST, (LABELS, None), "negate them"),
    ],
)
def test_the_frames_show_the_blank(labels, frames, expected, said):
    with pytest.warns(ModelWarning, match=said):
        assert fitted(labels, frames) == expected


@pytest.mark.parametrize(
    ("labels", "frames"),
    [
        (LABELS[1:], spoken(80, blanks=[0])),
        (LABELS[1:], FIRST[:2]),
        (LABELS[1:], np.roll(FIRST, 3, axis=1)),
        (["<blank>", *LETTERS], FIRST),
        (["<blank>", *LETTERS[1:]], FIRST),
    ],
)
def test_labels_that_the_frames_cannot_complete(labels, frames):
    with pytest.raises(InputError, match="has 13 columns, but labels has"):
        fitted(labels, frames)


def test_a_given_blank_overrides_the_frames():
    assert fitted(LABELS[1:], FIRST, -1) == (BLANK_LAST, 12)
    assert fitted(LABELS, LAST, 0) == (LABELS, 0)
    assert fitted(["", *LETTERS, "_"], FIRST, -1) == (["", *LETTERS, "_"], 12)


def test_right_labels_are_left_alone():
    for seed in range(300):
        frames = spoken(seed % 40, seed, blanks=[0, 0, 0, seed % 3])
        assert fitted(LABELS, frames) == (LABELS, None)
    fairseq = ["<s>", "<pad>", *LETTERS]
    assert fitted(fairseq, FIRST) == (fairseq, None)


def test_the_runtime_has_the_same_names_for_the_blank(real):
    for name in BLANK_NAMES:
        decoder = CTCDecoder(real / "model.lms", ["a", " ", f"[{name.upper()}]"])
        assert decoder.decode(20 * np.eye(3)[[0, 2]])[0].text == "a"
