import select
import subprocess

import pytest
from samples import command

import lmstore


@pytest.mark.parametrize(
    ("text", "warning", "keys"),
    [
        ("wehave\n1,000,000people\ne=mc2\n[laughter]we\n", None, [1, 2, 3, 4]),
        ("1 -1.5 3 we have\n2 -2 2 we\n", None, ["1", "2"]),
        ("u1 0.5 we\nu1 0.25 have\n", None, ["u1"]),
        ("u1\n0 1 we\n1\n", None, ["u1"]),
        ("tscale=1\nx1scale=2\nI=0 W=we\n", None, ["input"]),
        ("flight 93 wasdelayed\n", "'flight' an id and 93 a score", ["flight"]),
        ("flight 93 wasdelayed\nwehave\n", "though it has spaces", [1, 2]),
        ("u1 we have\nu2 we half\n", "though it has spaces", [1, 2]),
        (
            "we\nhave\npeace\nu1 -1 we\nu1 -2 have\n",
            "line 4: this looks like data",
            [1, 2, 3, 4, 5],
        ),
        ("0 -1.5 2 we have\n", "if scores come first", ["0"]),
        ("0 -1.5 1 we\n1 -2 have\n", None, ["0", "1"]),
        ("1,000\nwe2,000\n", None, [1, 2]),
    ],
)
def test_guesses(read, text, warning, keys):
    assert list(read(text, warning=warning, stack_size=1)) == keys


@pytest.mark.parametrize(
    "text",
    [
        "-1.5 we have\n-2 we half\n",
        "version 2\ninitial 0\nfinal 1\n",
        "name u\nnodes 2 NULL we\ninitial 0\n",
        "\\data\\\nngram 1=3\n",
        "u1 [ 1 0.5 2 0.5 ]\n",
        "u|-1|we\nu|-2|have\n",
        "[1, 2]\n",
    ],
)
def test_unknown_data_is_refused_with_a_way_out(read, text):
    with pytest.raises(lmstore.InputError, match='pass form="text"'):
        read(text)
    assert len(read(text, form="text", stack_size=1)) == text.count("\n")


@pytest.mark.parametrize(
    "pieces",
    [
        [b"wehave\n"],
        [b'[{"we have": 1}]\n'],
        [b"u1 -1 we have\n", b"u2 -1 we\n"],
        [b"u1 \n", b"0 1 we 0,1,\n1 2 have\n2\n\n"],
    ],
)
def test_an_open_pipe_is_answered(peace_path, pieces):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command("rescore", peace_path), bufsize=0, **pipes) as process:
        for piece in pieces:
            process.stdin.write(piece)
        answered = select.select([process.stdout], [], [], 60)[0]
        assert process.communicate()[0].startswith(b"we have\n")
        assert answered
