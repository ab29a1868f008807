"""lmstore rescore, and the command lines of its work that decode still accepts."""

import io
import re
from pathlib import Path

import numpy as np
import pytest
from samples import run

CASES = Path(__file__).parents[1] / "decode/cases"
LATTICE_FLAGS = {"--beam", "--penalty", "--stack-size", "--acoustic-scale", "--read-symbols"}
CTC_FLAGS = {"--beam-width", "--word-bonus", "--threshold", "--labels", "--dev"}
NUMBERED = b"u \n0 1 2 0,1,\n1\n"

# The model's ARPA file, which these tests use, gives "we have peace" -2.1 and "we half peace" -2.2.
MODEL = CASES / "m.arpa"


@pytest.mark.parametrize(
    ("command", "shown", "hidden"),
    [("rescore", LATTICE_FLAGS, CTC_FLAGS), ("decode", CTC_FLAGS, LATTICE_FLAGS)],
)
def test_each_help_page_has_only_its_own_flags(command, shown, hidden):
    flags = set(re.findall(r"--[a-z-]+", run(command, "--help").stdout))
    assert shown <= flags
    assert not flags & {*hidden, "--symbols"}


@pytest.mark.parametrize("command", ["rescore", "decode"])
def test_both_commands_rescore_a_list(command):
    flags = "--format nbest --log-base 10 --acoustic-scale 2 --weight 3 --penalty 0.5 --nbest 2"
    flags += " --beam 9 --stack-size 0 --fillers uh"
    listed = b"u -1 we half peace\nu -1.1 we uh have peace\n"
    printed = run(command, MODEL, *flags.split(), stdin=listed).stdout
    rows = [line.split("\t") for line in printed.splitlines()]
    assert [words for _, _, words in rows] == ["we have peace", "we half peace"]
    expected = [2 * -1.1 + 3 * -2.1 - 1.5, 2 * -1 + 3 * -2.2 - 1.5]
    assert [float(score) for _, score, _ in rows] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("command", "flag", "printed"),
    [
        ("decode", "--symbols", "we\n"),
        ("decode", "--read-symbols", "we\n"),
        ("rescore", "--read-symbols", "we\n"),
        ("rescore", "--symbols", ""),
    ],
)
def test_the_flag_of_the_symbol_table(tmp_path, command, flag, printed):
    words = tmp_path / "words.txt"
    words.write_text("<eps> 0\nwe 2\n")
    assert run(command, MODEL, flag, words, stdin=NUMBERED).stdout == printed
    assert run(command, MODEL, flag, words, "-o", words, stdin=NUMBERED).returncode == 2


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("e.npy", 1),
        ("e.npy --format slf", 1),
        ("-", 1),
        ("e.npy --labels labels.txt", 2),
        ("e.npy --blank 0", 2),
        ("- --format emissions", 2),
    ],
)
def test_emissions_are_sent_to_decode(small_path, tmp_path, arguments, status):
    np.save(saved := io.BytesIO(), np.eye(3))
    (tmp_path / "e.npy").write_bytes(saved.getvalue())
    done = run("rescore", small_path, *arguments.split(), stdin=saved.getvalue(), cwd=tmp_path)
    assert (done.returncode, done.stdout) == (status, "")
    assert "CTC emissions; use `lmstore decode" in done.stderr
