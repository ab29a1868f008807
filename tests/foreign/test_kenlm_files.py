"""KenLM's binaries are served in place, with KenLM's own results."""

import gzip
import os
import pickle
import struct
import warnings

import kenlm
import numpy as np
import pytest
from emissions import LABELS, noisy_emissions
from expected import CONVERTED, UNSPELT_MODEL
from kenlm_binaries import FORMS, build_binary, write_arpas
from oracle import arpa_text
from samples import damage, random_entries, random_text, run, states_along, write_lines

import lmstore
from lmstore.compat import kenlm as drop_in
from lmstore.decode import CTCDecoder, Decoder, Segmenter
from lmstore.tasks.open import _converted

TEXT = random_text(0, 900, words=700, longest=14)
LINES = [*TEXT[:60], *random_text(1, 60, words=900), " ".join(TEXT[:40]), "", "a <unk> <UNK> b"]


@pytest.fixture(scope="module")
def arpa(tmp_path_factory):
    return write_arpas(TEXT, tmp_path_factory.mktemp("kenlm"), 4)


def segment(model, text):
    return list(Decoder(model).decode(Segmenter(model).lattice(text))[0].words)


def assert_agree(path, lines=LINES):
    ours, served, peer = drop_in.Model(path), lmstore.open(path), kenlm.Model(str(path))
    for line in lines:
        for ends in (True, False):
            expected = list(peer.full_scores(line, ends, ends))
            assert list(ours.full_scores(line, ends, ends)) == expected
            assert ours.score(line, ends, ends) == peer.score(line, ends, ends)
        predictor = served.predictor(bos=False)
        assert list(map(predictor.feed, line.split())) == [logprob for logprob, _, _ in expected]
    totals = [sum(logprob for logprob, _, _ in peer.full_scores(line)) for line in lines]
    assert served.score_many(lines) == pytest.approx(totals, abs=1e-9)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("order", [2, 3, 5])
def test_every_kind_scores_as_in_kenlm(tmp_path, form, order):
    arpa = write_arpas(TEXT, tmp_path, order)
    assert_agree(build_binary(arpa, form))
    assert_agree(build_binary(arpa, form, "-v"))


@pytest.mark.parametrize("form", ["probing", "trie", "both"])
@pytest.mark.parametrize("lacking", ["<unk>", "<s>", "</s>", None])
def test_missing_special_words_and_suffixes(tmp_path, form, lacking):
    entries = {ngram: values for ngram, values in random_entries(0).items() if lacking not in ngram}
    entries |= {ngram[:n]: (-1.5, -0.25) for ngram in entries for n in range(2, len(ngram))}
    (tmp_path / "m.arpa").write_text(arpa_text(entries), "utf-8")
    path = build_binary(tmp_path / "m.arpa", form, "-s", "-p4")
    assert_agree(path, random_text(0, 300, words=8))
    assert sorted(lmstore.open(path).vocab) == sorted({"<unk>", "<s>", "</s>", *sum(entries, ())})
    assert ("<s>" in drop_in.Model(path)) == (lacking != "<s>")


@pytest.mark.parametrize("form", ["probing", "compressed"])
@pytest.mark.filterwarnings("ignore:.*is converted every time")
@UNSPELT_MODEL
def test_words_and_whole_distributions_are_those_of_the_arpa_file(arpa, form):
    served, converted = lmstore.open(build_binary(arpa, form)), lmstore.open(arpa)
    words = list(served.vocab)
    assert words[:3] == ["<unk>", "<s>", "</s>"] and sorted(words) == sorted(converted.vocab)
    assert served.vocab.ids(words).tolist() == list(range(len(words)))
    pairs = zip(states_along(served, LINES[:5]), states_along(converted, LINES[:5]), strict=True)
    for (_, state), (_, its_state) in pairs:
        expected = converted.logprobs(its_state, ids=words)
        assert np.array_equal(served.logprobs(state), expected)
        for prefix in ("", "b", "bé", "z"):
            scores = [
                s
                for w, s in zip(words, expected, strict=True)
                if w.startswith(prefix) and w != "<s>"
            ]
            best = served.top(state, 5, prefix)
            assert [score for _, score in best] == sorted(scores, reverse=True)[:5]
            assert all(expected[words.index(word)] == score for word, score in best)
        assert served.restore(state.to_bytes()) == state
    assert segment(served, "abbbaé") == segment(converted, "abbbaé")
    for seed, line in enumerate(LINES[:5]):
        frames = noisy_emissions(line, seed)
        texts = [CTCDecoder(model, LABELS).decode(frames)[0].text for model in (served, converted)]
        assert texts[0] == texts[1]


def test_states_merge_where_kenlms_do(arpa):
    path = build_binary(arpa, "probing")

    def classes(module):
        model, found = module.Model(str(path)), {}
        for line in LINES:
            state = module.State()
            model.BeginSentenceWrite(state)
            for word in line.split():
                before, state = state, module.State()
                model.BaseScore(before, word, state)
                yield found.setdefault(state, len(found))

    assert list(classes(drop_in)) == list(classes(kenlm))


@pytest.mark.parametrize("form", ["probing", "both"])
def test_a_scorer_with_no_words(arpa, tmp_path, form):
    """DeepSpeech appends its settings and its dictionary to a file that has no words."""
    path, whole = tmp_path / "lm.scorer", lmstore.open(build_binary(arpa, form))
    path.write_bytes(build_binary(arpa, form, "-v").read_bytes() + b"EIRT\6\0\0\0" + bytes(99))
    model = lmstore.open(path)
    assert not model.vocab.has_words and "a" in model.vocab and "zebra" not in model.vocab
    assert model.score_words("a zebra b") == whole.score_words("a zebra b")
    assert model.score_words(["a", "b"]) == whole.score_words("a b")
    assert segment(model, "ab") in (["ab"], ["a", "b"])
    for call in (
        lambda: model.predictor().top(),
        lambda: list(model.vocab),
        lambda: model.vocab.word(5),
        lambda: CTCDecoder(model, ["", " ", "a"]),
    ):
        with pytest.raises(lmstore.QueryError, match=r"needs the model's words.*build_binary -v"):
            call()
    for arguments in (["score"], ["score", "--words"], ["stream"], ["eval", "-"]):
        ours, expected = (
            run(arguments[0], file, *arguments[1:], stdin=b"a zebra b\n")
            for file in (path, whole.path)
        )
        assert ours.stdout == expected.stdout != ""
    assert "build_binary -v" in run("predict", path, "a").stderr
    assert lmstore.verify(path).contexts == 100

    listed = write_lines(tmp_path / "words.txt", [*whole.vocab, "zebra"])
    spelled = pickle.loads(pickle.dumps(lmstore.open(path, vocab=listed)))
    assert list(spelled.vocab) == list(whole.vocab)
    assert spelled.predictor().top(5, "b") == whole.predictor().top(5, "b")
    with pytest.warns(lmstore.ModelWarning, match=f"lacks {len(whole.vocab) - 4} of"):
        assert lmstore.open(path, vocab=["a"]).score("a b") == whole.score("a b")


@pytest.mark.filterwarnings("ignore:.*is converted every time")
def test_nothing_is_converted_or_copied(arpa, tmp_path):
    path = build_binary(arpa, "probing")
    with (
        warnings.catch_warnings(action="error"),
        lmstore.open(path),
        open("/proc/self/maps") as maps,
    ):
        assert [line.split()[1] for line in maps if str(path) in line].count("r--s") >= 1
    facts = lmstore.info(path)
    assert (facts["format"], facts["layout"]) == ("kenlm", "probing")
    assert facts["ngrams"] == lmstore.info(arpa)["ngrams"]
    assert "probing" in run("info", path).stdout
    assert lmstore.verify(path).unnormalized == 0
    (tmp_path / "m.gz").write_bytes(gzip.compress(path.read_bytes()))
    assert lmstore.open(tmp_path / "m.gz").score_many(LINES) == lmstore.open(path).score_many(LINES)


def test_a_state_belongs_to_one_file(arpa):
    state = lmstore.open(build_binary(arpa, "trie")).start()
    with pytest.raises(lmstore.QueryError, match="another model"):
        lmstore.open(build_binary(arpa, "quantised")).restore(state.to_bytes())


@CONVERTED
def test_states_of_a_converted_trie_still_restore(arpa):
    """Release 1.0.0 served a trie by converting it."""
    path = build_binary(arpa, "both")
    served, converted = drop_in.Model(path).model, _converted(str(path), like_kenlm=True)
    words = list(served.vocab)
    for _, state in states_along(converted, LINES[:3]):
        restored = served.restore(state.to_bytes())
        assert np.array_equal(served.logprobs(restored), converted.logprobs(state, ids=words))
    with pytest.raises(lmstore.QueryError, match="another model"):
        served.restore(lmstore.open(arpa).start().to_bytes())


@pytest.mark.parametrize("form", ["probing", "trie", "both"])
def test_damage_never_crashes_or_hangs(arpa, form):
    rounds = int(os.environ.get("LMSTORE_DAMAGE_ROUNDS", "60"))
    opened, refused = damage(build_binary(arpa, form), rounds)
    assert opened > rounds // 4 and refused > 0


def test_an_arpa_file_says_once_how_to_convert_it(arpa, tmp_path):
    first, second = tmp_path / "my model.arpa", tmp_path / "quiet.arpa"
    for path in (first, second):
        path.write_bytes(arpa.read_bytes())
    with pytest.warns(lmstore.ModelWarning, match="`lmstore convert '.*my model.arpa' model.lms`"):
        drop_in.Model(first)
    config = drop_in.Config()
    config.arpa_complain = drop_in.ARPALoadComplain.NONE
    with warnings.catch_warnings(action="error"):
        drop_in.Model(first), drop_in.Model(second, config)
    assert run("score", first, stdin=b"a\nb\n").stderr.count("lmstore convert") == 1


def test_files_that_cannot_be_read(arpa, tmp_path):
    whole = build_binary(arpa, "trie").read_bytes()
    cases = {
        whole[:60]: "its header would run past its end",
        whole[:20000]: "cut short",
        whole[:116] + struct.pack("<Q", 2 * 10**9) + whole[124:]: "cut short",
        whole[:108] + struct.pack("<Q", 2**60) + whole[116:]: "past the limit",
        whole.replace(b"version 5", b"version 4"): "format version 5",
        whole.replace(b"format version 5", b"incomplete\n\0\0\0\0\0"): "did not finish",
        whole[:96] + b"\x09" + whole[97:]: "unknown kind",
        whole.replace(b"<unk>\0", b"<nuk>\0"): "words are not where",
    }
    for data, message in cases.items():
        (tmp_path / "bad").write_bytes(data)
        with pytest.raises(lmstore.ModelFileError, match=message):
            lmstore.open(tmp_path / "bad")
        (tmp_path / "bad").write_bytes(gzip.compress(data))
        with pytest.raises(lmstore.InputError, match=message):
            lmstore.convert(tmp_path / "bad", tmp_path / "out.lms")
