import gzip
import struct
import subprocess

import kenlm
import pytest
from oracle import arpa_text
from samples import program, random_entries, random_text

import lmstore
from lmstore.tasks.opening import open_any


def build(arpa, options):
    output = arpa.with_suffix(".binary")
    subprocess.run(
        [program("build_binary"), *options.split(), arpa, output], check=True, capture_output=True
    )
    return output


def assert_agree(path, lines):
    ours, peer = open_any(path), kenlm.Model(str(path))
    for line in lines:
        expected = [logprob for logprob, _, _ in peer.full_scores(line)]
        assert [logprob for _, logprob, _ in ours.score_words(line)] == pytest.approx(
            expected, abs=1e-6
        )


@pytest.mark.parametrize(
    "options", ["trie", "-q 8 -b 5 trie", "-a 255 trie", "-a 3 trie", "-q 4 -a 22 trie"]
)
@pytest.mark.parametrize("order", [2, 3, 5])
def test_every_kind_of_trie(real, tmp_path, options, order):
    lmstore.train(real / "dev.txt", tmp_path / "m.arpa", order)
    lines = [
        line
        for name in ("dev", "test")
        for line in (real / f"{name}.txt").read_text("utf-8").splitlines()
    ]
    assert_agree(build(tmp_path / "m.arpa", options), lines[::5])


def test_a_trie_with_no_unknown_word_and_missing_suffixes(tmp_path):
    entries = {ngram: values for ngram, values in random_entries(0).items() if "<unk>" not in ngram}
    entries |= {ngram[:n]: (-1.5, -0.25) for ngram in entries for n in range(2, len(ngram))}
    (tmp_path / "m.arpa").write_text(arpa_text(entries), "utf-8")
    assert_agree(build(tmp_path / "m.arpa", "trie"), random_text(0, 300, words=8))


def test_files_that_cannot_be_read(small_path, tmp_path):
    lmstore.convert(small_path, tmp_path / "m.arpa")
    cases = {build(tmp_path / "m.arpa", "probing").read_bytes(): "probing file, which holds hashes"}
    cases[build(tmp_path / "m.arpa", "-v trie").read_bytes()] = "without its words"
    whole = build(tmp_path / "m.arpa", "trie").read_bytes()
    cases[whole[:2000]] = r"byte [\d,]+: the 2-grams would take .* cut short"
    cases[whole[:116] + struct.pack("<Q", 2 * 10**9) + whole[124:]] = "cut short"
    cases[whole[:108] + struct.pack("<Q", 2**60) + whole[116:]] = "past the limit"
    for data, message in cases.items():
        (tmp_path / "bad").write_bytes(gzip.compress(data))
        with pytest.raises(lmstore.InputError, match=message):
            lmstore.convert(tmp_path / "bad", tmp_path / "out.lms")
