"""A model's rules for prose go with it through every task."""

import pickle

import pytest
from expected import CONVERTED, FALLBACKS
from raw_prose import SHORT, SMALL, paragraphs, shown
from samples import run, speeches, write_lines
from tokenizer_files import train_tokenizer

import lmstore
from lmstore.decode import Decoder, Lattice

pytestmark = FALLBACKS
TEXT, TOKENS = "“The Union,” said Mr. Hill. We won!", '" the Union , " said Mr. Hill . | we won !'


def test_raw_prose_without_the_flags_gets_a_warning(tmp_path, trained):
    text = write_lines(tmp_path / "text", paragraphs(2016, 2016))
    warned = run("train", text, "-o", tmp_path / "m.lms").stderr
    assert "raw prose" in warned and "--prose" in warned and "--labels" in warned
    assert "Speaker," in lmstore.open(tmp_path / "m.lms").vocab
    assert lmstore.info(tmp_path / "m.lms")["format_version"] == 1
    # None of these may warn.
    lmstore.evaluate(trained(speeches(2016, 2016)), text)
    trained(text, tokens="char")


@CONVERTED
@pytest.mark.parametrize(
    "task",
    [
        lambda model, folder: lmstore.convert(model, folder / "m.lms", layout="compact").path,
        lambda model, folder: lmstore.convert(model, folder / "m.arpa.gz").path,
        lambda model, folder: lmstore.prune(model, folder / "m.lms", threshold=1e-6).path,
        lambda model, folder: lmstore.merge([model, model], folder / "m.lms").path,
        lambda model, folder: lmstore.mix([model, model]),
        lambda model, folder: lmstore.personal(model, folder / "me.lmp"),
        lambda model, folder: (
            lmstore.train(paragraphs(), folder / "m.lms", recipe="cache", prose=True).path
        ),
    ],
)
def test_the_rules_carry_over(english, tmp_path, task):
    made = task(english, tmp_path)
    model = pickle.loads(pickle.dumps(lmstore.open(made) if isinstance(made, str) else made))
    assert shown(model, TEXT) == TOKENS
    assert [word for word, _, _ in model.score_words(TEXT)] == [
        *TOKENS.replace("|", "</s>").split(),
        "</s>",
    ]


def test_updating(trained):
    old = trained(paragraphs(2015, 2016), prose=True, keep_counts=True)
    new = trained(["Tonight Zoe\u0308 spoke."], update=old)
    assert set(new.vocab) - set(old.vocab) <= {"Zoë", "spoke"} and "Zoë" in new.vocab
    assert shown(trained(["More."], update=old, prose=True), TEXT) == TOKENS
    for change in ({"labels": SMALL}, {"lowercase": True}, {"language": "tr"}, {"prose": False}):
        with pytest.raises(lmstore.OptionError, match="must stay as they were"):
            trained(["More."], update=old, **change)


def test_a_listed_vocabulary_decides_on_case(trained):
    model = trained(
        ["The cat saw The Who. The Who left."], prose=True, vocab=["the", "cat", "Who", "."]
    )
    assert model.top(model.start(), 1)[0][0] == "the"


def test_commands(english, tmp_path):
    def printed(*arguments, **settings):
        return run(arguments[0], english.path, *arguments[1:], **settings).stdout.split()

    assert printed("predict", "We met. The United", "--top", 1)[0] == "States"
    assert printed("predict", "Good", "--prefix", "morn", "--top", 3)[::2] == [
        "morning",
    ]
    assert printed("predict", "We met. ", "--prefix", "Th", "--top", 1)[0] == "the"
    text = write_lines(tmp_path / "text", [TEXT, "", "Yes."])
    assert list(map(float, printed("score", text))) == pytest.approx(
        english.score_many([TEXT, "Yes."]), abs=1e-4
    )
    assert printed("stream", stdin=b"We won! Yes\n")[::2] == "we won ! </s> yes </s>".split()
    assert lmstore.evaluate(english, text, keystrokes=True).keystrokes.words == 14
    assert (
        lmstore.compare(paragraphs(2016, 2016), ["The State of America."], prose=True)[0].oov == 0
    )


def test_priming_ends_a_sentence_only_once_it_is_over(english):
    def state(text):
        predictor = english.predictor()
        predictor.prime(text)
        return predictor.state

    assert state("We won. ") == english.start() != state("We won.")
    assert state("We met Mr. ") == state(["we", "met", "Mr."])


def test_learning_and_forgetting(english, tmp_path):
    mine = lmstore.personal(english, tmp_path / "me.lmp")
    assert mine.learn("People met Okonkwo, my friend. The key is zq7!wv9.") >= 12
    mine.add_words(["Bill O’Rourke"])
    assert set(mine.vocab) - set(english.vocab) == {"Okonkwo", "zq7", "wv9", "O'Rourke"}
    mine.forget("zq7!wv9")
    assert not any(part in (tmp_path / "me.lmp").read_bytes() for part in (b"zq7", b"wv9"))
    text = write_lines(tmp_path / "text", ["More."])
    assert "--base" in run("learn", tmp_path / "me.lmp", text).stderr


def test_a_list_of_raw_sentences_is_rescored(english):
    lattice = Lattice.from_nbest([("The State of the Onion.", 0), ("The State of the Union.", 0)])
    best = Decoder(english).decode(lattice)[0]
    assert best.logprob == pytest.approx(
        english.score(["the", "State", "of", "the", "Union", "."]), abs=1e-4
    )


def test_a_tokenizer_gets_whole_sentences(trained, tmp_path):
    tokenizer = train_tokenizer("bpe", paragraphs(2016, 2016), tmp_path, size=300)
    model, plain = (
        trained(paragraphs(2016, 2016), tokenizer=tokenizer, prose=on) for on in (True, False)
    )
    sentences = ['"We won," I said.', "It's so."]
    assert model.tokenize("“We won,” I said. It’s so.") == plain.tokenize("\n".join(sentences))
    assert model.score(" ".join(sentences)) == pytest.approx(
        sum(model.score_many(sentences)), abs=1e-4
    )


def test_rules_cannot_be_added_to_prose(trained):
    model = trained([SHORT], prose=True)
    with pytest.raises(lmstore.OptionError, match="rules for prose"):
        lmstore.open(model.path, lowercase=True)
    with pytest.warns(lmstore.ModelWarning, match="treat raw prose differently"):
        lmstore.mix([model, trained(["a b"])])
