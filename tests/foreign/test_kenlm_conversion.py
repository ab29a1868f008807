"""Every n-gram comes back out of KenLM's binaries."""

import kenlm
import pytest
from kenlm_binaries import FORMS, build_binary, write_arpas
from oracle import arpa_text
from samples import random_entries, random_text, run, write_lines

import lmstore
from lmstore.foreign.kenlm import candidates as kenlm_candidates
from lmstore.foreign.kenlm import one_bit, recovery

TEXT = random_text(0, 900, words=700, longest=14)


@pytest.fixture(scope="module")
def arpa(tmp_path_factory):
    return write_arpas(TEXT, tmp_path_factory.mktemp("kenlm"), 5)


def entries_of(arpa):
    rows = (line.split("\t") for line in arpa.read_text("utf-8").splitlines() if "\t" in line)
    return {tuple(row[1].split()): (float(row[0]), float([*row, "0"][2])) for row in rows}


def converted(path, **options):
    lmstore.convert(path, path.with_suffix(".arpa"), **options)
    return entries_of(path.with_suffix(".arpa"))


@pytest.mark.parametrize("form", ["probing", "rest", "trie", "compressed", "little compressed"])
def test_the_arpa_file_comes_back(arpa, form):
    assert converted(build_binary(arpa, form)) == entries_of(arpa)


@pytest.mark.parametrize("form", FORMS)
def test_the_store_scores_as_kenlm_does(arpa, tmp_path, form):
    path = build_binary(arpa, form)
    ours = lmstore.open(lmstore.convert(path, tmp_path / "m.lms").path)
    peer = kenlm.Model(str(path))
    for line in random_text(1, 200, words=900):
        expected = [score[:2] for score in peer.full_scores(line)]
        assert [score[1:] for score in ours.score_words(line)] == expected


def assert_converts_with_the_same_scores(source, flags, lines):
    path = build_binary(source, "trie", *flags.split())
    peer = kenlm.Model(str(path))
    expected = [score for line in lines for score, _, _ in peer.full_scores(line)]
    for name, options in [("c.lms", {}), ("c.lms", {"layout": "compact"}), ("c.arpa", {})]:
        output = lmstore.convert(path, path.with_name(name), **options).path
        model = lmstore.open(lmstore.convert(output, path.with_name("d.lms")).path)
        found = [score for line in lines for _, score, _ in model.score_words(line)]
        assert found == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("flags", ["-q1 -b2 -a1", "-q2 -a0", "-q16 -b3 -a64", "-q1 -b16"])
def test_any_widths(arpa, flags):
    assert_converts_with_the_same_scores(arpa, flags, TEXT[:100])


@pytest.mark.parametrize("flags", ["-q1 -b1", "-q8 -b1 -a255"])
@pytest.mark.parametrize("threshold", [1e-9, 1e-4])
def test_one_bit_for_a_weight(arpa, tmp_path, flags, threshold):
    lmstore.prune(arpa, tmp_path / "m.arpa", threshold=threshold)
    with pytest.warns(lmstore.ModelWarning, match="built with -b 1"):
        assert_converts_with_the_same_scores(tmp_path / "m.arpa", flags, TEXT[:100])


@pytest.mark.parametrize("seed", range(4))
def test_one_bit_and_some_weights_of_zero(tmp_path, seed):
    entries = random_entries(seed, 5, 3)
    entries |= {g[:n]: (-n / 3, -0.25 * (n % 2)) for g in entries for n in range(2, len(g) - 1)}
    entries = {g[:-1]: (-1.5, 0) for g in entries if len(g) > 2} | entries
    (tmp_path / "m.arpa").write_text(arpa_text(entries), "utf-8")
    with pytest.warns(lmstore.ModelWarning, match="built with -b 1"):
        lines = random_text(seed, 1000, words=3)
        assert_converts_with_the_same_scores(tmp_path / "m.arpa", "-q4 -b1", lines)


def test_one_bit_loses_nothing_where_all_weights_are_zero(arpa, tmp_path):
    entries = {ngram: (logprob, 0) for ngram, (logprob, _) in entries_of(arpa).items()}
    (tmp_path / "m.arpa").write_text(arpa_text(entries), "utf-8")
    assert_converts_with_the_same_scores(tmp_path / "m.arpa", "-q4 -b1", TEXT[:100])
    assert entries_of(tmp_path / "c.arpa").keys() == entries.keys()


def test_one_bit_past_the_limit(tmp_path, monkeypatch):
    words = {(word,): (-1, -0.5) for word in ["<unk>", "<s>", "</s>", "a", "b"]}
    pairs = {("a", "b"): (-1, 0), ("b", "a"): (-1, -0.5)}
    triples = {("a", "b", "a"): (-0.5, 0), ("b", "a", "b"): (-0.5, 0)}
    (tmp_path / "m.arpa").write_text(arpa_text(words | pairs | triples), "utf-8")
    monkeypatch.setattr(one_bit, "_MOST_LONGER_NGRAMS", 0)
    with pytest.raises(lmstore.InputError, match="-b 2 or more"):
        converted(build_binary(tmp_path / "m.arpa", "trie", "-q4", "-b1"))


def test_real_text_in_many_windows_and_batches(real, tmp_path, monkeypatch):
    monkeypatch.setattr(recovery, "_BYTES_PER_KEY", 1 << 13)
    monkeypatch.setattr(kenlm_candidates, "_BATCH_CANDIDATES", 1 << 20)
    lmstore.train(real / "dev.txt", tmp_path / "m.arpa", 4, min_count=[1, 1, 1, 2])
    path = build_binary(tmp_path / "m.arpa", "probing")
    assert converted(path, memory="256M") == entries_of(tmp_path / "m.arpa")


@pytest.mark.parametrize("form", ["probing", "trie"])
@pytest.mark.parametrize("seed", range(3))
def test_missing_suffixes(tmp_path, form, seed):
    entries = random_entries(seed)
    entries |= {ngram[:n]: (-1.5, -0.25) for ngram in entries for n in range(2, len(ngram))}
    (tmp_path / "m.arpa").write_text(arpa_text(entries), "utf-8")
    found = converted(build_binary(tmp_path / "m.arpa", form, "-p4"))
    assert set(found) == {ngram[n:] for ngram in entries for n in range(len(ngram))}
    assert all(found[ngram][0] == values[0] for ngram, values in entries.items())


def test_the_command_says_how_long_it_will_take(arpa, tmp_path):
    done = run("convert", build_binary(arpa, "probing"), tmp_path / "m.lms")
    assert "recovering them should take" in done.stderr and done.returncode == 0


@pytest.mark.parametrize("form", ["probing", "compressed"])
def test_candidates_spell_a_file_with_no_words(arpa, tmp_path, form):
    path, entries = build_binary(arpa, form, "-v"), entries_of(arpa)
    words = [word for word, *rest in entries if not rest and word[0] != "<"]
    with pytest.raises(lmstore.InputError, match=r"without its words.*`vocab`"):
        converted(path)
    with pytest.raises(lmstore.InputError, match="match 0 of"):
        converted(path, vocab=["zebra"])
    listed = write_lines(tmp_path / "words.txt", [*words, "zebra"])
    done = run("convert", path, tmp_path / "all.arpa", "--vocab", listed)
    assert f"match {len(words)} of the {len(words)} words" in done.stderr
    assert entries_of(tmp_path / "all.arpa") == entries
    with pytest.warns(lmstore.ModelWarning, match=f"match {len(words) - 2} of the {len(words)}"):
        found = converted(path, vocab=words[2:])
    assert found == {key: values for key, values in entries.items() if not {*key} & {*words[:2]}}


@pytest.mark.filterwarnings("ignore:.*the candidates match")
def test_a_key_that_matches_no_words_is_damage(arpa, tmp_path):
    data = bytearray(build_binary(arpa, "probing", "-v").read_bytes())
    last_key = next(at for at in range(len(data) - 12, 0, -12) if any(data[at : at + 8]))
    for change, message in ((b"\1" * 8, "of which 1 match no words"), (bytes(8), "promises")):
        data[last_key : last_key + 8] = change
        (tmp_path / "bad").write_bytes(data)
        with pytest.raises(lmstore.InputError, match=message):
            converted(tmp_path / "bad", vocab=["a"])
        with pytest.raises(lmstore.ModelFileError, match="out of place"):
            lmstore.verify(tmp_path / "bad")


def test_a_probing_file_can_be_pruned_and_merged(arpa, tmp_path):
    path, lines = build_binary(arpa, "probing"), random_text(2, 50, words=700)
    for task in (
        lambda source, output: lmstore.prune(source, output, threshold=1e-4),
        lambda source, output: lmstore.merge([source, arpa.with_name("2.arpa")], output),
    ):
        ours, expected = (lmstore.open(task(m, tmp_path / "m.lms").path) for m in (path, arpa))
        assert ours.score_many(lines) == pytest.approx(expected.score_many(lines), abs=1e-4)


def test_a_false_candidate_with_a_true_key(tmp_path):
    """The pairs of ids (6473, 25373) and (307, 67071) have the same hash."""
    entries = {(word,): (-9, 0) for word in ["<unk>", "<s>", "</s>", *map(str, range(3, 67072))]}
    entries |= {("6473",): (-1, -0.5), ("307",): (-8, -0.5)}
    entries |= dict.fromkeys([("6473", "25373"), ("307", "3"), ("4", "67071")], (-0.25, 0))
    (tmp_path / "m.arpa").write_text(arpa_text(entries), "utf-8")
    path = build_binary(tmp_path / "m.arpa", "probing")
    assert kenlm.Model(str(path)).score("307 67071", False, False) == -8.25
    with pytest.warns(lmstore.ModelWarning, match="1 2-grams have the hash of a likelier one"):
        found = converted(path)
    assert {ngram for ngram in found if ngram[1:]} == {ngram for ngram in entries if ngram[1:]}


def test_lists_of_words_follow_the_encoding_flag(tmp_path):
    arpa, listed, table = (tmp_path / name for name in ("m.arpa", "vocab.txt", "words.txt"))
    lmstore.train(["café au lait"], arpa)
    path, flags = build_binary(arpa, "probing", "-v"), ("--encoding", "cp1252")
    listed.write_text("café\nau\nlait\n", "cp1252")
    assert (
        "match 3 of" in run("convert", path, tmp_path / "m.lms", "--vocab", listed, *flags).stderr
    )
    done = run("eval", path, listed, "--keystrokes", "--vocab", listed, *flags)
    assert "keys saved" in done.stdout and "lacks" not in done.stderr
    table.write_text("<eps> 0\ncafé 1\nau 2\nlait 3\n<unk> 4\n#0 5\n", "cp1252")
    done = run("convert", tmp_path / "m.lms", tmp_path / "G.fst", "--read-symbols", table, *flags)
    assert done.returncode == 0 and "lacks" not in done.stderr
