"""Prose to sentences and tokens. The expected splits are model-labelled."""

import random
import textwrap

import pytest
from expected import FALLBACKS
from oracle import KneserNey
from raw_prose import SHORT, paragraphs, shown
from samples import arrays, run, write_lines

import lmstore

pytestmark = FALLBACKS


@pytest.mark.parametrize(
    ("text", "tokens"),
    [
        ("The people spoke. We heard them!", "the people spoke . | we heard them !"),
        ("America is strong, and I know it.", "America is strong , and I know it ."),
        ("Don't ask Mr. Smith, or Dr. Jones.", "don't ask Mr. Smith , or Dr. Jones ."),
        ("The U.S. Senate left the U.S. It met.", "the U.S. Senate left the U.S. | it met ."),
        ("It is 3.14, or 1,000.5 at 10:30.", "it is 3.14 , or 1,000.5 at 10:30 ."),
        ("We paid $5 (or 50%).", "we paid $ 5 ( or 50 % ) ."),
        ("So did I. We saw J. R. Hill at No. 5.", "so did I . | we saw J. R. Hill at No. 5 ."),
        ("“Is it?” he said. “It is.” We left.", '" is it ? " he said . | " it is . " | we left .'),
        ("He said, 'The boys' room is here.'", 'he said , " the boys \' room is here . "'),
        ("It's well-known—to all -- or some - of us", "it's well-known — to all — or some — of us"),
        ("Well… we wait. . . and see", "well ... we wait ... and see"),
        ("Write a.b+c@x.org, or @ada #now.", "write a.b+c@x.org , or @ada #now ."),
        ("See (https://x.org/a_(b)?q=1). It works", "see ( https://x.org/a_(b)?q=1 ) . | it works"),
        ("We won! 👩‍👩‍👧👍🏽🇬🇧🇫🇷 We did", "we won ! 👩‍👩‍👧 👍🏽 🇬🇧 🇫🇷 | we did"),
        (
            "We met (at last! Yes) in May.It rained.",
            "we met ( at last ! Yes ) in May . | it rained .",
        ),
        ("THE PEOPLE OF AMERICA. We told NATO.", "the people of America . | we told NATO ."),
        ("see you. are you there? yes", "see you . | are you there ? | yes"),
        ("We co\xadoper\u200eate\xa0now", "we cooperate now"),
        ("Ask Jo.Hill@Mail.Org, www.Usa.Gov.", "ask Jo.Hill@Mail.Org , www.Usa.Gov ."),
        ("We had -5 or .5 in the ’90s.", "we had -5 or .5 in the '90s ."),
        ("One line\nAnother line\n\nA third", "one line | another line | a third"),
        ("<s> We go </s> <unk> " + "x" * 5000, "we go | <unk> <unk>"),
        ("", ""),
    ],
)
def test_english(english, text, tokens):
    assert shown(english, text) == tokens


@pytest.mark.parametrize(
    ("text", "tokens"),
    [
        (
            "«Да!» — сказал он. А. С. Пушкин жил в 1830 г. там.",
            '" Да ! " — сказал он . | А. С. Пушкин жил в 1830 г. там .',
        ),
        ("Τι κάνεις; Είμαι καλά.", "Τι κάνεις ; | Είμαι καλά ."),
        ("كيف حالك؟ أنا بخير، شكرا.", "كيف حالك ؟ | أنا بخير ، شكرا ."),
        ("צה״ל הודיע. זה הכול", 'צה"ל הודיע . | זה הכול'),
        ("वह घर गया। क्या वह आएगा?", "वह घर गया । | क्या वह आएगा ?"),
        ("¿Qué pasa? ¡Nada!", "¿ Qué pasa ? | ¡ Nada !"),
        ("他说：“好。”我们用iPhone 15！", '他 说 ： " 好 。 " | 我 们 用 iPhone 15 ！'),
        ("はい。行きます", "は い 。 | 行 き ま す"),
        ("Είναι 5; Ναι.", "Είναι 5 ; | Ναι ."),
        ("네. 좋다.", "네 . | 좋다 ."),
        ("ไม่ดี", "ไ ม่ ดี"),
    ],
)
def test_other_scripts(english, text, tokens):
    assert shown(english, text) == tokens


def test_each_mark_has_one_form(english):
    for forms in ("“a”|„a“|«a»|\"a\"|‘a’|'a'|``a''|「a」", "it’s|it's|it`s|itʼs", "a—b|a – b|a--b"):
        assert len({shown(english, "so " + form) for form in forms.split("|")}) == 1


def test_what_a_corpus_teaches(trained):
    rng = random.Random(0)
    nouns = "homme arbre école ombre argent orange histoire".split()
    names = "Weber Fischer Becker Wagner".split()

    def sentence():
        noun, name, day = rng.choice(nouns), rng.choice(names), rng.randint(1, 28)
        return f"Der {noun} von Prof. {name} sah l'{noun} am {day}. Oktober nicht wieder."

    model = trained(
        [" ".join(sentence() for _ in range(3)) for _ in range(40)] + ["so der"], prose=True
    )
    assert shown(model, "Prof. Roth sah l’homme am 3. Mai. Der ging.") == (
        "Prof. Roth sah l' homme am 3. Mai . | der ging ."
    )
    assert model.text_of(["der", "l'", "homme", "."]) == "Der l'homme."


@pytest.mark.parametrize(
    "text",
    [
        "The cat sat. Tom ran. The dog sat. It ate.",
        "the cat sat. tom ran. the dog sat. it ate.",
        "We met Smith. Brown went to Paris. Anna stayed in Rome. The day was long.",
        "나는 학교에 간다. 그는 책을 읽는다. 날씨가 좋다. 우리도 간다. 비가 온다.",
        "הוא הלך לבית. היא באה לעיר. הם שם.",
    ],
)
def test_a_repetitive_text_teaches_no_abbreviations(trained, text):
    model = trained([text] * 50, prose=True)
    assert [word for word in model.vocab if "." in word] == ["."]


def test_text_that_is_already_spaced_keeps_its_words(trained):
    model = trained(["我们 今天 去 北京。他们 明天 来。"] * 5, prose=True)
    assert shown(model, "他们 去 北京。好") == "他们 去 北京 。 | 好"
    assert model.text_of(model.tokenize("他们 去 北京。")) == "他们去北京。"


def test_natural_case_is_the_corpus_s(trained):
    text = ["We saw Rose. We saw Rose. We saw a rose. Rose left. Will it? It will. Zed came."]
    model = trained(text, prose=True)
    assert (
        shown(model, "Rose will. Will Rose? Zed. ZED.")
        == "Rose will . | will Rose ? | Zed . | Zed ."
    )
    assert "Will" not in model.vocab


def test_scores_are_those_of_the_tokens(trained):
    model = trained(["The cat sat. A dog saw the cat, and a cat ran!"], 3, prose=True)
    oracle = KneserNey(["the cat sat .", "a dog saw the cat , and a cat ran !"], 3)
    expected = sum(oracle.scores("the dog ran .")) + sum(oracle.scores("a cat , a cow !"))
    text = "The dog ran. A cat, a cow!"
    assert model.score(text) == pytest.approx(expected, abs=1e-4)
    assert model.score_many([text]) == [model.score(text)]
    assert lmstore.evaluate(model, [text]).logprob == pytest.approx(expected, abs=1e-4)
    assert lmstore.perplexities(model, ["The cat sat."]) == pytest.approx(
        [10 ** (-sum(oracle.scores("the cat sat .")) / 5)], rel=1e-4
    )


def test_queries_split_the_training_text_as_training_did(english, trained):
    """So a word that starts a sentence is never unknown for its case."""
    split = trained([tokens for text in paragraphs() for tokens in english.tokenize(text)])
    assert list(split.vocab) == list(english.vocab)
    assert lmstore.info(split)["ngrams"] == lmstore.info(english)["ngrams"]


@pytest.mark.parametrize("width", [40, 72, 100])
def test_hard_wrapped_text_gives_the_same_sentences(english, width):
    texts = paragraphs(2016, 2016)
    wrapped = "\r\n\r\n".join(textwrap.fill(text, width) for text in texts)
    assert english.tokenize(wrapped) == english.tokenize("\n".join(texts))


@pytest.mark.parametrize(
    ("text", "width"),
    [
        ("We went to the shop, and came back by way of the river.", 30),
        ("我们今天去北京看朋友。" * 9, 25),
    ],
)
def test_a_short_text_is_unwrapped_too(english, text, width):
    assert english.tokenize(textwrap.fill(text, width)) == english.tokenize(text)


def test_lines_that_are_not_wrapped_stay_apart(english):
    rng = random.Random(0)
    commands = [f"turn {rng.choice(['on', 'off'])} the light in room {n}" for n in range(300)]
    unpunctuated = [
        " ".join(filter(str.isalpha, tokens))
        for tokens in english.tokenize("\n".join(paragraphs(2016, 2016)))
    ]
    questions = [line + "?" * (n % 5 == 0) for n, line in enumerate(commands)]
    for lines in (
        commands,
        questions,
        list(map(str.capitalize, questions)),
        list(filter(None, unpunctuated)),
    ):
        assert len(english.tokenize("\n".join(lines))) == len(lines)


def test_a_model_is_the_same_however_its_text_arrives(tmp_path):
    text = "\n\n".join(textwrap.fill(text, 70) for text in paragraphs(1950, 2016)) + "\n"
    plain, windows = tmp_path / "plain.txt", tmp_path / "windows.txt"
    plain.write_text(text, "utf-8")
    windows.write_text(text, "utf-16", newline="\r\n")
    models = [tmp_path / f"{number}.lms" for number in range(4)]
    lmstore.train(plain, models[0], prose=True)
    lmstore.train(windows, models[1], prose=True, threads=1, memory="128M")
    lmstore.train(iter(text.splitlines()), models[2], prose=True)
    assert not run("train", "-", "--prose", "-o", models[3], stdin=text.encode()).returncode
    assert all(arrays(path) == arrays(models[0]) for path in models[1:])


def test_a_text_of_one_line_is_cut_between_sentences(tmp_path):
    path = write_lines(tmp_path / "text", ["The ferry is departing. " * 400_000])
    assert lmstore.train(path, tmp_path / "m.lms", prose=True).training["sentences"] == 400_000


def test_records_are_unwrapped_each_alone(english, trained):
    texts = paragraphs(2016, 2016)[:40]
    wrapped = [textwrap.fill(text, 60) for text in texts]
    assert lmstore.perplexities(english, wrapped) == lmstore.perplexities(english, texts)
    rows = [{"text": f"We met. This is message number {n} of"} for n in range(50)]
    assert lmstore.info(trained(rows, field="text", prose=True))["training"]["sentences"] == 100


@pytest.mark.parametrize(
    "text",
    [
        'He said, "The price is $3.50 (or 5%)." We left!',
        '"Is it?" she asked. I said so — and/or meant it...',
        "The boys' room is in the U.S. It is ours. iPhones ring.",
        "It was -5 or .5 in the '90s, and in 1914—18.",
        "Él dijo: ¿qué?",
        "他说：好。我们走！",
    ],
)
def test_text_of_writes_as_a_person_would(english, text):
    assert english.text_of(english.tokenize(text)) == text


def test_characters_keep_their_spacing_and_case(trained):
    model = trained([SHORT], prose=True, tokens="char")
    assert model.tokenize("It’s, café. No") == [[*"It's,", "<space>", *"café."], [*"No"]]
    assert model.score("A “b”. So") == pytest.approx(model.score([*'A "b".']) + model.score("So"))


def test_any_model_shows_its_tokens(trained):
    model = trained(["a b"], lowercase=True)
    assert model.tokenize("A, b. </s> C\n\nd") == [["a,", "b."], ["c"], ["d"]]
