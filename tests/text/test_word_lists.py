"""A vocabulary file gives its words, and nothing that stands beside them."""

import warnings
from contextlib import nullcontext

import pyarrow
import pytest

import lmstore

TEXT = ["the lamp is on", "the door is open"]
WORDS = {"the", "lamp", "door", "is"}
LISTS = {
    "sphinx": "the DH AH\nthe(2) DH IY\nlamp L AE M P\ndoor D AO R\nis IH Z\n",
    "cmudict": ";;; a note\nthe  DH AH0 # weak\nlamp  L AE1 M P\ndoor  D AO1 R\nis  IH1 Z\n",
    "kaldi": "the 0.5 dh ah\nlamp 1.0 l ae m p\ndoor 1.0 d ao r\nis 1.0 ih z\n",
    "ipa": "the ð ə\nlamp l æ m p\ndoor d ɔ ɹ\nis ɪ z\n",
    "letters": "the\tt h e |\nlamp\tl a m p |\ndoor\td o o r |\nis\ti s |\n",
    "tags": "the\tDT\nlamp\tNN\ndoor\tNN\nis\tVBZ\n",
    "sentencepiece": "<unk>\t0\nthe\t-3.1\nlamp\t-4.25\ndoor\t-5.5\nis\t-6e0\n",
    "decimal commas": "the\t-3,1\nlamp\t-4,25\ndoor\t-5,5\nis\t-6\n",
    "comments": "## made by a tool\n##\n## holds 4 words ##\nthe\nlamp\ndoor\nis\n",
    "a comment": "# my words\nthe\nlamp\ndoor\nis\n",
    "header": "word count\nthe 9\nlamp 3\ndoor 2\nis 1\n",
    "ranks": "rank word share\n1 the 0.5\n2 lamp 0.2\n3 door 0.2\n4 is 0.1\n",
    "csv": 'word,count\nthe,9\n"lamp",3\ndoor,2\nis,1\n',
    "a cell of two lines": 'word,count\n"the\nlamp",9\ndoor,2\nis,1\nis,1\n',
    "semicolons": "the;0,5\nlamp;0,2\ndoor;0,2\nis;0,1\n",
    "quoted": '"the"\t"9"\n"lamp"\t"3"\n"door"\t"2"\n"is"\t"1"\n',
    "a title": "My list\n\nword,count\nthe,9\nlamp,3\ndoor,2\nis,1\n",
    "a missing number": "the n/a\nlamp 3\ndoor 2\nis 1\n",
    "a table of text": "word,tag\nthe,DT\nlamp,NN\ndoor,NN\nis,VBZ\n",
    "contacts": "First Name;Last Name;Phone\nthe;lamp;555-0101\ndoor;is;555-0102\n",
    "vcard": "BEGIN:VCARD\nFN:the lamp\nTEL:555-0101\nNICKNAME:door,is\nEND:VCARD\n",
    "json": '{\n"the": 0,\n"lamp": 1,\n"door": 2,\n"is": 3\n}\n',
}


def words_of(trained, tmp_path, listing):
    (tmp_path / "list").write_text(listing, "utf-8")
    return set(list(trained(TEXT, vocab=tmp_path / "list").vocab)[3:])


@pytest.mark.parametrize("kind", LISTS)
def test_only_the_words_are_read(trained, tmp_path, kind):
    is_a_guess = kind in ("ipa", "letters", "tags")
    with (
        pytest.warns(lmstore.ModelWarning, match="as a dictionary") if is_a_guess else nullcontext()
    ):
        assert words_of(trained, tmp_path, LISTS[kind]) == WORDS


@pytest.mark.parametrize(
    "listing",
    [
        "the lamp\ndoor is\n",
        "the\tlamp\ndoor\tis\n",
        "the lamp is on\nthe door is open\nopen the door\n",
        "a b c\nd e f\ng h i\n",
        "A B C\nD F G\nK L M\n",
        "# the lamp\ndoor is on\n",
        "the\n#\n##\n##ing\n1,000\nsection(2)\n",
        "the 1 2 3\n",
        'name\n,\nthe\nlamp,\n"\n#\n',
        "name\tthe\nlamp\tdoor\n",
    ],
)
def test_plain_words_are_all_kept(trained, tmp_path, listing):
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert words_of(trained, tmp_path, listing) == set(listing.split())
    assert not any("column" in str(warning.message) for warning in caught)


@pytest.mark.filterwarnings("ignore:modified-kn")
@pytest.mark.parametrize("listing", [LISTS["ipa"], "the ðə\nthe ði\nlamp x\nis x\nof x\nby x\n"])
def test_an_unsure_guess_is_said_aloud(trained, tmp_path, listing):
    with pytest.warns(lmstore.ModelWarning, match="column"):
        words_of(trained, tmp_path, listing)


def test_a_table_of_words_may_list_punctuation(trained, tmp_path):
    listing = 'token,tag\nthe,DT\n",",P\n#,SYM\n"lamp,",NN\n'
    assert words_of(trained, tmp_path, listing) == {"the", ",", "#", "lamp,"}


@pytest.mark.parametrize("listing", ["the\nis\nlamp, door\n", "the\nlamp,NN\ndoor,NN\n"])
def test_commas_between_words_are_pointed_out(trained, tmp_path, listing):
    with pytest.warns(lmstore.ModelWarning, match="commas between words"):
        assert words_of(trained, tmp_path, listing) == set(listing.split())


@pytest.mark.parametrize(
    "given", [pyarrow.table({"word": ["the"]}), {"word": ["the"]}, ["the", None], {0: "the"}, 5]
)
def test_a_callers_table_or_other_value_is_refused(trained, given):
    with pytest.raises(lmstore.InputError, match="the vocabulary must be"):
        trained(TEXT, vocab=given)


@pytest.mark.parametrize("given", [pyarrow.array(["the", "word"]), {"the": 0, "word": 1}])
def test_a_callers_column_or_counts(trained, given):
    assert list(trained(TEXT, vocab=given).vocab)[3:] == ["the", "word"]


def test_a_list_that_matches_nothing_warns_everywhere(trained, tmp_path):
    with pytest.warns(lmstore.ModelWarning, match="in `vocab`"):
        trained(TEXT, vocab=["THE", "LAMP"], keep_counts=True)
    model = trained(TEXT).path
    with pytest.warns(lmstore.ModelWarning, match="only 0 .* in `vocab`"):
        lmstore.prune(model, tmp_path / "out.lms", vocab=["THE", "LAMP"])
    with warnings.catch_warnings(action="error"):
        lmstore.prune(model, tmp_path / "out.lms", vocab=["the"])


@pytest.mark.parametrize("last", ["Total,15", "```"])
def test_a_last_row_that_may_be_no_entry_is_named(trained, tmp_path, last):
    word = last.partition(",")[0]
    with pytest.warns(lmstore.ModelWarning, match=f"line 6: '{word}' is read as a word"):
        assert words_of(trained, tmp_path, LISTS["csv"] + last) == {*WORDS, word}


def test_total_can_be_an_ordinary_word(trained, tmp_path):
    assert words_of(trained, tmp_path, LISTS["csv"] + "total,1") == {*WORDS, "total"}
