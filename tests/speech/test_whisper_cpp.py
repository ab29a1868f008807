"""The hotwords example, built with the real whisper.cpp, on synthesised speech."""

import subprocess
from importlib.util import find_spec
from types import SimpleNamespace

import pytest
import setup_whisper_cpp
from c_programs import STRICT
from samples import program
from spoken_names import NAMES, UNSAID, names_in, other_errors, sox, words_of

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not all(map(find_spec, ["piper", "torch"])), reason="needs piper and torch"),
]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    program("cmake"), program("g++"), program("make")
    folder = tmp_path_factory.mktemp("whisper")
    example, model = setup_whisper_cpp.example(folder), setup_whisper_cpp.model(folder)
    return SimpleNamespace(folder=folder, example=example, model=model)


def attempt(built, hotwords, *recordings, options=()):
    listing = built.folder / "hotwords.txt"
    listing.write_bytes(hotwords if isinstance(hotwords, bytes) else hotwords.encode())
    command = [built.example, "-t", "1", *options, built.model, listing, *recordings]
    return subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=300)


def transcripts(*arguments, **options):
    done = attempt(*arguments, **options)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


@pytest.mark.parametrize("options", [(), ("-b", "3")], ids=["greedy", "beams"])
def test_listed_names_come_out_right_more_often(built, speech, options):
    [alone] = transcripts(built, "", speech.talk, options=options)
    [biased] = transcripts(built, "\n".join(NAMES + UNSAID), speech.talk, options=options)
    assert len(names_in(biased)) > len(names_in(alone))
    assert other_errors(biased) <= other_errors(alone) + 2
    assert not [phrase for phrase in UNSAID if phrase in biased]
    assert words_of(biased)[-1] == "over"


def test_a_list_from_windows_and_two_forms_of_recording(built, speech, tmp_path):
    """The recogniser knows `company`, so only a weight that was read can rule it out."""
    listing = "\ufeff# a note\twith a tab\r\n\r\n#\r\nKubernetes\t\r\ncompany\t-100 \r\n"
    head, samples = speech.first.read_bytes().split(b"data", 1)
    piped = head + b"note\3\0\0\0odd\0" + b"data\xff\xff\xff\xff" + samples[4:]
    (tmp_path / "piped.wav").write_bytes(piped)
    first, second = transcripts(built, listing, speech.first, tmp_path / "piped.wav")
    assert first == second and "Kubernetes" in first
    assert "year" in words_of(first) and "company" not in words_of(first)


def test_silence_gets_no_hotwords(built, tmp_path):
    sox("-n", "-r", 16000, "-b", 16, tmp_path / "silence.wav", "trim", 0, 3)
    [text] = transcripts(built, "\n".join(NAMES), tmp_path / "silence.wav")
    assert not names_in(text)


@pytest.mark.parametrize(
    ("hotwords", "options", "cause"),
    [
        ("Ada\tmuch", (), "Ada must have a number after its tab"),
        ("Ada\t101", (), "Ada must have a weight from -100 to 100"),
        ("Ada".encode("utf-16"), (), "must be text in UTF-8"),
        ("Ada", ("-b", "many"), "-b must be from 1 to 8"),
        ("Ada", ("-l", "elvish"), "elvish is no language"),
    ],
)
def test_a_bad_list_or_option_is_named(built, speech, hotwords, options, cause):
    done = attempt(built, hotwords, speech.first, options=options)
    assert (done.returncode, done.stdout) == (1, "") and cause in done.stderr


def test_a_bad_recording_is_named(built, speech, tmp_path):
    (tmp_path / "empty.wav").write_bytes(speech.first.read_bytes()[:44])
    for path, cause in {
        speech.raw: "must be a WAV file with one channel of 16 bits at 16 kHz",
        tmp_path / "empty.wav": "has no sound",
        tmp_path / "absent.wav": "cannot be read",
    }.items():
        done = attempt(built, "Ada", path)
        assert (done.returncode, done.stdout) == (1, "") and f"{path} {cause}" in done.stderr


def test_the_example_passes_the_checks_of_the_other_c(built):
    headers = [f"-isystemwhisper.cpp/{part}" for part in ("include", "ggml/include")]
    flags = [*STRICT.split(), "-std=c11", "-Iruntime", *headers]
    for command in (
        [program("gcc"), "-fsyntax-only", setup_whisper_cpp.EXAMPLE, *flags],
        [program("clang-tidy"), "--quiet", setup_whisper_cpp.EXAMPLE, "--", *flags],
    ):
        subprocess.run(command, cwd=built.folder, check=True)
