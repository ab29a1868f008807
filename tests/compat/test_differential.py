"""Whatever lmplz writes and KenLM loads, the drop-in loads, and scores to the same floats."""

import copy
import random
import subprocess
from pathlib import Path

import kenlm as real_kenlm
import kenlm_binaries
import pytest
from samples import program, random_text

import lmstore
from lmstore.compat import kenlm

pytestmark = pytest.mark.filterwarnings("ignore:.*is converted every time")

FOLDER = Path(__file__).parent / "arpa"
DIALECTS = Path(__file__).parents[1] / "foreign/arpa"
ODD_WORDS = b"<UNK> <Unk> <S> </S> <space> <eps> #0 # -1.5 inf nan \\end\\ \\2-grams: ngram".split()
ODD_WORDS += [b"\f", b"\fa", b"a\v", b"b\fa", b"\xff", b"caf\xe9", b"\xef\xbb\xbfa", b"\xc2\xa0"]
ODD_WORDS += [b"\x01\x02\x03", b"\x1a", b"\x1c", b"\xc2\x85", b"a\0b", b"a\rb", b"x" * 5000]


def odd_lines(seed, count, more=()):
    rng = random.Random(seed)
    odd = [*rng.sample(ODD_WORDS, 20), *more]
    return [
        b" ".join(rng.choice(odd) if rng.random() < 0.3 else word for word in line.encode().split())
        for line in random_text(seed, count, words=12)
    ]


def build_binary(arpa, *options):
    output = arpa.with_suffix(".binary")
    command = [program("build_binary"), *options, "trie", arpa, output]
    return output if subprocess.run(command, capture_output=True).returncode == 0 else None


def assert_same(path, lines):
    models = ours, theirs = kenlm.Model(str(path)), real_kenlm.Model(str(path))
    for line in lines:
        for marks in ({}, {"bos": False}, {"eos": False}):
            assert list(ours.full_scores(line, **marks)) == list(theirs.full_scores(line, **marks))
            assert ours.score(line, **marks) == theirs.score(line, **marks)
        assert ours.perplexity(line) == theirs.perplexity(line)
        # Only these calls can reach a word that holds a form feed.
        words = line.split(b" ")
        assert [word in ours for word in words] == [word in theirs for word in words]
        traces = []
        for module, model in zip((kenlm, real_kenlm), models, strict=True):
            states = [module.State() for _ in range(len(words) + 1)]
            model.BeginSentenceWrite(states[0])
            steps = zip(
                states, (w.decode(errors="ignore") for w in words), states[1:], strict=False
            )
            traces.append([repr(model.BaseFullScore(*step)) for step in steps])
        assert traces[0] == traces[1]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.filterwarnings("ignore:.*is not UTF-8")
@pytest.mark.filterwarnings("ignore:.*has both <unk> and <UNK>")
def test_models_of_odd_text(tmp_path, seed):
    arpa, order = tmp_path / "odd.arpa", 2 + seed % 4
    lmplz = [program("lmplz"), "-o", str(order), "-S", "40M", "--discount_fallback"]
    lmplz += ["--prune", "0", "1"] * (seed % 3 == 2) + ["--arpa", arpa]
    text = b"\n".join([*odd_lines(seed, 150), b"", b""])
    subprocess.run(lmplz, input=text, check=True, capture_output=True)
    queries = [b"", *odd_lines(seed, 40), *odd_lines(99, 40, [b"<s>", b"</s>", b"<unk>", b"zz"])]
    assert_same(arpa, queries)
    assert_same(build_binary(arpa), queries)


@pytest.mark.parametrize("name", ["both-unks", "form-feed-word", "form-feed-prefix"])
@pytest.mark.filterwarnings("ignore:.*has both <unk> and <UNK>")
def test_reported_files(tmp_path, name):
    lines = [b"the second page", b"turn over", b"\fturn over", b"the <UNK> is on", b"the zebra is"]
    arpa = tmp_path / "model.arpa"
    arpa.write_bytes((FOLDER / f"{name}.arpa").read_bytes())
    for path in (arpa, build_binary(arpa)):
        assert_same(path, lines)
        lmstore.convert(path, tmp_path / "m.lms")
        expected = list(map(real_kenlm.Model(str(path)).score, lines))
        assert lmstore.open(tmp_path / "m.lms").score_many(lines) == pytest.approx(expected)


@pytest.mark.parametrize(
    "name", ["conflicting-duplicate", "minus-inf", "missing-suffix", "no-unk", "upper-unk"]
)
@pytest.mark.filterwarnings("ignore:.*is listed twice")
@pytest.mark.filterwarnings("ignore:.*has no <unk>")
def test_dialects(name):
    words = b"rain fell in 1999 caf\xc3\xa9 snow".split()
    rng = random.Random(0)
    assert_same(DIALECTS / f"{name}.arpa", [b" ".join(rng.choices(words, k=4)) for _ in range(200)])


@pytest.mark.filterwarnings("ignore:.*is listed twice")
def test_a_word_listed_twice(tmp_path):
    text = (
        (DIALECTS / "clean.arpa").read_text("utf-8").replace("-0.7\train", "-2\tfell\n-0.7\train")
    )
    count = text.split("ngram 1=")[1].split()[0]
    (tmp_path / "m.arpa").write_text(text.replace(f"1={count}", f"1={int(count) + 1}"), "utf-8")
    assert_same(tmp_path / "m.arpa", [b"fell in", b"rain fell fell"])


def test_a_doubled_end_mark_keeps_the_real_one(tmp_path):
    arpa = tmp_path / "model.arpa"
    arpa.write_bytes((FOLDER / "duplicate-eos.arpa").read_bytes())
    for path in (arpa, build_binary(arpa)):
        with pytest.warns(lmstore.ModelWarning, match="</s> twice"):
            model = kenlm.Model(path)
        assert model.score("open the door") == pytest.approx(-2.410234)
        # The unigram </s>, after the weight of "the".
        assert model.score("the", bos=False) == pytest.approx(-0.9100388 - 0.1627273 - 0.63797253)


@pytest.mark.filterwarnings("ignore:.*has no <s>")
def test_a_missing_mark_is_the_unknown_word(tmp_path):
    text = (FOLDER / "no-bos.arpa").read_text()
    assert kenlm.Model(FOLDER / "no-bos.arpa").score("") == pytest.approx(-1.7)
    for number, variant in enumerate([text, text.replace("</s>", "<s>\t-0.1")]):
        (tmp_path / f"{number}.arpa").write_text(variant)
        trie = build_binary(tmp_path / f"{number}.arpa", "-s")
        assert_same(trie, [b"", b"a", b"a a zz a", b"<s> a </s> a"])


def test_a_character_model_takes_spaced_tokens(tmp_path):
    for name in ("m.lms", "m.arpa"):
        lmstore.train(["我们去学校", "他们去 公园", "我们去公园"], tmp_path / name, tokens="char")
    peer, lines = real_kenlm.Model(str(tmp_path / "m.arpa")), ["我 们 去 公 园", "去 <space> 公"]
    assert_same(tmp_path / "m.arpa", [line.encode() for line in [*lines, "我们"]])
    store = kenlm.Model(tmp_path / "m.lms")
    assert list(map(store.score, lines)) == list(map(peer.score, lines))
    assert store.score("我们去公园") == peer.score(lines[0])


@pytest.mark.filterwarnings("ignore:.*has no <unk>")
def test_states_copy_and_the_empty_one_fits_any_model(small_path):
    for module in (kenlm, real_kenlm):
        first, second = (module.Model(str(DIALECTS / f"{n}.arpa")) for n in ("clean", "no-unk"))
        empty, unknown, after = (module.State() for _ in range(3))
        first.NullContextWrite(empty)
        first.BaseScore(empty, "zebra", unknown)
        for state in (empty, unknown):
            assert second.BaseScore(state, "rain", after) == pytest.approx(-0.7)
        assert after.__copy__() == copy.copy(after) == after != empty


@pytest.mark.filterwarnings("ignore:.*lists </s> twice")
def test_a_probing_file_with_a_doubled_end_mark_scores_as_in_kenlm(tmp_path):
    arpa = tmp_path / "model.arpa"
    arpa.write_bytes((FOLDER / "duplicate-eos.arpa").read_bytes())
    path = kenlm_binaries.build_binary(arpa, "probing")
    with pytest.warns(lmstore.ModelWarning, match="</s> twice, and as in KenLM"):
        model = kenlm.Model(path)
    for line in ("open the door", "the", "door open"):
        assert model.score(line) == real_kenlm.Model(str(path)).score(line)
    assert lmstore.verify(path).contexts
    best = lmstore.open(path).predictor(bos=False).top(4)
    assert [word for word, _ in best].count("</s>") == 1
    converted = lmstore.open(lmstore.convert(path, tmp_path / "m.lms").path)
    assert converted.score("the") == pytest.approx(kenlm.Model(arpa).score("the"))
