"""`add_words` takes the names, and nothing that stands beside them."""

import io

import pyarrow
import pytest
from samples import run

import lmstore

NAMES = {"Ada", "Okonkwo", "Li", "Zhang"}
LISTS = {
    "last first": '# my contacts\nOkonkwo, Ada\n"Li Zhang"\n',
    "bullets": "#my contacts\n#\n- Ada Okonkwo  # work\n2. “Li” (Zhang)\n",
    "one column": "Name\nAda Okonkwo\nLi Zhang\n",
    "two columns": "Okonkwo,Ada\nZhang\tLi\n",
    "counts": "Ada 3\nOkonkwo 2\nLi 2\nZhang 1\n",
    "json": '["Okonkwo, Ada", "Li Zhang"]',
    "vcard": "BEGIN:VCARD\r\nVERSION:3.0\r\nN:Okonkwo;Ada;;Dr.;\r\nFN:Okon\r\n kwo\\, Ada\r\n"
    "TEL:555-0101\r\nNOTE:met at\r\n  FN:work\r\nEND:VCARD\r\n"
    "begin:vcard\r\nitem1.N;LANGUAGE=en:Zhang;Li;;Ms.;\r\nFN:li@x.org\r\nend:vcard\r\n",
    "quoted-printable": "BEGIN:VCARD\nFN;CHARSET=UTF-8;ENCODING=QUOTED-PRINTABLE:=41da=20Oko=\n"
    "nkwo\nNICKNAME:Li,Zhang\nEND:VCARD\n",
    "export": "First Name,Last Name,Organization Name,Notes,Phone 1 - Value\n"
    'Ada,Okonkwo,Acme,"met at\nwork, twice",555-0101\nLi,Zhang,,,\n',
    "a title": 'My contacts;\n\nName;City\n"Okonkwo; Ada";Lagos\nLi Zhang;Xian\n',
    "tabs": "id\tfirst\tlast\n1\tAda\tOkonkwo\n2\tLi\tZhang\n",
}


@pytest.fixture
def added(small_path, tmp_path):
    def add(words):
        with lmstore.personal(small_path, tmp_path / "me.lmp") as mine:
            mine.add_words(words)
            return set(mine.vocab) - set(lmstore.open(small_path).vocab)

    return add


def saved(tmp_path, text):
    (tmp_path / "contacts.txt").write_bytes(text.encode())
    return tmp_path / "contacts.txt"


@pytest.mark.parametrize("kind", LISTS)
def test_only_the_names_are_added(added, tmp_path, kind):
    assert added(saved(tmp_path, LISTS[kind])) == NAMES


@pytest.mark.parametrize(
    "words",
    [
        ["Okonkwo, Ada", '"Li Zhang"'],
        LISTS["last first"],
        LISTS["vcard"].splitlines(),
        io.StringIO(LISTS["export"]),
        dict.fromkeys(NAMES, 1),
        {"Ada Okonkwo": "555-0101", "Li Zhang": "555-0102"},
        pyarrow.array(NAMES),
    ],
)
def test_a_callers_names(added, words):
    assert added(words) == NAMES


def test_jargon_keeps_its_spelling(added, tmp_path):
    words = "C# C++ .NET O'Brien Jr. #tag 1,000 f(x) :-) ada@x.org 555-0101 'em std::map".split()
    assert added(saved(tmp_path, "\n".join(words))) == set(words)


@pytest.mark.parametrize(
    "text",
    ['"Okonkwo, Ada" <ada@x.org>\nLi Zhang +1 (555) 010-1234', "Ada,Okonkwo,555-0101\nLi,Zhang,"],
)
def test_details_beside_names_are_left_out_aloud(added, tmp_path, text):
    with pytest.warns(lmstore.ModelWarning, match="phone numbers or addresses"):
        assert added(saved(tmp_path, text)) == NAMES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Ada,Okonkwo,Lagos\nLi,Zhang,Xian\n", "is a table"),
        ("Nimi;Puhelin\nAda;555-0101\nLi;555-0102\n", "is a table"),
        ('{"name": "Ada"}\n{"name": "Li"}\n', "JSON records"),
        ('<?xml version="1.0"?>\n<a>Ada</a>\n', "XML"),
        ("dn: cn=Ada\ncn: Ada\n", "LDIF"),
        ("BEGIN:VCARD\nFN;ENCODING=QUOTED-PRINTABLE:=E9\nEND:VCARD\n", "cannot read the name"),
    ],
)
def test_what_cannot_be_told_is_refused(added, tmp_path, text, cause):
    with pytest.raises(lmstore.InputError, match=cause):
        added(saved(tmp_path, text))


@pytest.mark.parametrize(
    "table", [pyarrow.table({"name": ["Ada"]}), {"name": ["Ada"], "tel": [1]}, {"who": ["Ada"]}]
)
def test_a_table_is_never_taken_for_the_names_of_its_columns(small_path, tmp_path, table):
    mine = lmstore.personal(small_path, tmp_path / "me.lmp")
    for call in (mine.add_words, mine.forget, mine.learn):
        with pytest.raises(lmstore.InputError, match=r"pass the column|not Table"):
            call(table)


def test_a_string_is_a_word_even_if_it_names_a_file(added, tmp_path):
    path = str(saved(tmp_path, "Ada"))
    with pytest.warns(lmstore.ModelWarning, match="pathlib"):
        assert added(path) == {path}


def test_the_command(added, tmp_path):
    learn = "learn", tmp_path / "me.lmp", "--add-words", tmp_path / "contacts.txt"
    saved(tmp_path, "Ada,Okonkwo,Lagos\nLi,Zhang,Xian\n")
    assert "'name' above" in run(*learn).stderr and not (tmp_path / "me.lmp").exists()
    saved(tmp_path, "name,kin,city\nAda,Okonkwo,Lagos\nLi,Zhang,Xian\n")
    assert run(*learn, "--field", "kin").stderr.endswith(": Okonkwo  Zhang\n")
    saved(tmp_path, LISTS["vcard"])
    assert run(*learn).returncode == 0 and added([]) == NAMES
