"""Lists of hotwords, in the forms that toolkits and people save."""

import pytest

from lmstore import InputError, ModelWarning
from lmstore.text.lists.hotwords import read_hotwords

pytestmark = pytest.mark.filterwarnings("error")

PLAIN = {"ada lovelace": 1, "babbage": 1}
WEIGHTED = {"ada lovelace": 2.5, "babbage": 1}
PHRASES = [
    *("C#", "#hashtag", "Boeing 747", "10:30", "#1 fan", "we are #1", "gate # 5", "follow @ada"),
    *("Okonkwo, Ada", "Paris, 2024", "10,000", "O\u2019Brien", "rock 'n' roll", '"a" and "b"'),
    *("name", "Web 2.0", "[noise]", "波音 747"),
]


@pytest.fixture
def read(tmp_path):
    def saved_and_read(text, encoding="utf-8", newline="\n"):
        (tmp_path / "hot").write_text(text, encoding, newline=newline)
        return read_hotwords(tmp_path / "hot")

    return saved_and_read


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ada  lovelace \n\nbabbage", PLAIN),
        ("# people\n#\n#-----\nada lovelace  # a countess\n// more\nbabbage", PLAIN),
        ('"ada lovelace"\n\u201cbabbage\u201d', PLAIN),
        ('"ada lovelace", "babbage",', PLAIN),
        ("Hotwords\nada lovelace\nbabbage", PLAIN),
        ("id,phrase\n1,ada lovelace\n2,babbage", PLAIN),
        ("First Name,Last Name,Phone\nada,lovelace,1\n,babbage,2", PLAIN),
        ("BEGIN:VCARD\nFN:babbage\nEND:VCARD", {"babbage": 1}),
        ('["ada lovelace", "babbage"]', PLAIN),
        ("ada lovelace :2.5\nbabbage\nada lovelace", WEIGHTED),
        ('"ada lovelace" :2.5 #0.6 @countess\nbabbage #0.25', WEIGHTED),
        ("▁a da ▁love lace :2.5 #0.6\n▁bab bage @CB", WEIGHTED),
        ("n ǐ h ǎo @你好\nL AY1 T AH1 P :2 @LIGHT_UP", {"你好": 1, "LIGHT UP": 2}),
        ("ada lovelace\t2.5\nbabbage", WEIGHTED),
        ("#hashtag\t-100\nBoeing 747\t200\nC# :3", {"#hashtag": -100, "Boeing 747": 200, "C#": 3}),
        ("ada lovelace,2.5\nbabbage,1", WEIGHTED),
        ("ada lovelace;2,5\nbabbage;\uff11", WEIGHTED),
        ('```json\n// people\n{"ada lovelace": 2.5, "babbage": 1}\n```', WEIGHTED),
        (
            'List\n\nA,Values,B\nBoost,Phrase,Note\n2.5,"ada lovelace","a, b"\n,babbage,\n,,',
            WEIGHTED,
        ),
        ('phrase,weight\n"Okonkwo, Ada",3', {"Okonkwo, Ada": 3}),
        ("name\t2\nword\t3", {"name": 2, "word": 3}),
        ('{"ada lovelace": 2.5, "babbage": 1}', WEIGHTED),
        ('{"hotwords": [["ada lovelace", 2.5], "babbage"]}', WEIGHTED),
        ('[{"text": "ada lovelace", "weight": 2.5}, {"text": "babbage"}]', WEIGHTED),
        ('["a :2", "# b"]', {"a :2": 1, "# b": 1}),
    ],
)
def test_forms(read, text, expected):
    assert read(text) == read(text, "utf-16", "\r\n") == expected


def test_phrases_that_look_like_something_else(read):
    assert list(read("\n".join(PHRASES)).items()) == [(phrase, 1) for phrase in PHRASES]
    for phrase in PHRASES:
        assert read(phrase) == {phrase: 1}
        assert read(f"{phrase} :2") == read(f"{phrase}\t2") == {phrase: 2}


def test_a_header_in_another_language(read):
    with pytest.warns(ModelWarning, match="'Begriff;Gewicht' has no weight"):
        assert read("Begriff;Gewicht\nada lovelace;2,5\nbabbage;1") == WEIGHTED


def test_a_number_after_a_space_on_every_line(read):
    with pytest.warns(ModelWarning, match="read as a weight"):
        assert read("长江 20\nriver boat 5") == {"长江": 20, "river boat": 5}
    with pytest.warns(ModelWarning, match="read as part of the phrase"):
        assert read("Apollo 11\nApollo 13") == {"Apollo 11": 1, "Apollo 13": 1}
    assert read('"歼 20"') == {"歼 20": 1}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"ada": "high"}', "the weight of 'ada' must be a number"),
        ('{"ada": NaN}', "must be a number"),
        ('{"ada": true}', "must be a number"),
        ('["ada", 3]', "hotwords must be a JSON list"),
        ('["ada",\n', "not valid JSON"),
        ("phrase,weight\n\nada,high", "line 3: the weight of 'ada'"),
        ("ada\t2\nbabbage\tn/a\nturing\t3", "the weight of 'babbage'"),
        ("phrase,weight\nada,2,5", "line 2: 3 cells under 2 headings"),
    ],
)
def test_faults(read, text, cause):
    with pytest.raises(InputError, match=f"hot.*{cause}"):
        read(text)


@pytest.mark.parametrize("text", ["", "\n", "# none yet", "[]", "phrase,weight"])
def test_an_empty_list(read, text):
    with pytest.warns(ModelWarning, match="no hotwords"):
        assert read(text) == {}
