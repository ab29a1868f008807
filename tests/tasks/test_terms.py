"""`terms` finds the jargon that was planted in ordinary prose."""

import random

import pytest
from emissions import LABELS, noisy_emissions
from samples import run
from speeches import raw_addresses

import lmstore
from lmstore.decode import CTCDecoder
from lmstore.text.lists.hotwords import read_hotwords

PLANTED = {
    "We moved the service to Kubernetes in the spring.": 30,
    "Kubernetes is what we use, and kubernetes's price is low.": 2,
    "They asked Chinua Okonkwo about it.": 6,
    "I read Okonkwo's report.": 2,
    "The sysfs file has 4096 bytes, see https://example.org/sysfs for more.": 3,
    "Only once did we see Zorblax.": 1,
}


@pytest.fixture(scope="module")
def texts(tmp_path_factory):
    """A general model, and notes/ of later speeches with PLANTED among them."""
    folder, addresses = tmp_path_factory.mktemp("terms"), list(raw_addresses())
    (folder / "general.txt").write_text("\n\n".join(addresses[-40:-5]), "utf-8")
    lmstore.train(folder / "general.txt", folder / "general.lms", prose=True)
    lines = [line for text in addresses[-5:] for line in text.splitlines() if line.strip()]
    lines += [sentence for sentence, count in PLANTED.items() for _ in range(count)]
    random.Random(0).shuffle(lines)
    (folder / "notes").mkdir()
    for number in range(2):
        (folder / f"notes/{number}.txt").write_text("\n".join(lines[number::2]), "utf-8")
    return folder


@pytest.fixture(scope="module")
def found(texts):
    return lmstore.terms(texts / "notes", texts / "general.lms")


def test_planted_jargon_is_found_and_ordinary_words_are_not(found):
    assert {"Kubernetes", "Okonkwo", "Chinua Okonkwo", "sysfs"} <= set(found)
    assert found["Kubernetes"] > found["Okonkwo"] > found["sysfs"]
    assert list(found.values()) == sorted(found.values(), reverse=True)
    assert not {"the", "of the", "people", "America", "to Kubernetes", "Zorblax"} & set(found)
    assert not [term for term in found if "/" in term or term.endswith("'s") or term[0].isdigit()]
    assert len({term.lower() for term in found}) == len(found)


def test_min_count_and_top(texts, found):
    general, notes = texts / "general.lms", texts / "notes"
    assert "Zorblax" in lmstore.terms(notes, general, min_count=1)
    assert "sysfs" not in lmstore.terms(notes, general, min_count=4)
    assert list(lmstore.terms(notes, general, top=3)) == list(found)[:3]


def test_a_short_text_gives_the_names_that_it_has_once(texts):
    notes = ["We came because ZORBLAX'S people left, and then we saw Zorblax's company."]
    assert [term.lower() for term in lmstore.terms(notes, texts / "general.lms")] == ["zorblax"]
    assert "Okonkwo" in lmstore.terms(["Only once did we see Okonkwo."], texts / "general.lms")


@pytest.mark.parametrize(
    "rules",
    [{"lowercase": True, "prose": True}, {"labels": list(" ETAOINSHRDLUCMFWYPVBGKJQXZ'")}],
)
def test_a_general_model_in_one_case_serves(texts, tmp_path, rules):
    lmstore.train(texts / "general.txt", tmp_path / "general.lms", **rules)
    found = lmstore.terms(texts / "notes", tmp_path / "general.lms")
    assert "Kubernetes" in found and not {"the", "America", "Congress"} & set(found)


def test_a_name_in_chinese_is_one_term(tmp_path):
    rng = random.Random(0)
    common = "我们今天去了他的家里看书吃饭说话很好"

    def line(name=""):
        return "".join([*rng.choices(common, k=6), name, *rng.choices(common, k=6), "。"])

    general = [line() for _ in range(500)]
    lmstore.train(general, tmp_path / "general.lms", smoothing="witten-bell", prose=True)
    notes = [line("阿尔法狗围棋" * (number % 10 == 0)) for number in range(300)]
    found = lmstore.terms(notes, tmp_path / "general.lms")
    assert next(iter(found)) == "阿尔法狗围棋" and "尔法狗" not in found


def test_the_command_writes_what_the_decoders_read(texts, found, tmp_path):
    path, general = tmp_path / "hotwords.txt", texts / "general.lms"
    assert run("terms", texts / "notes", "--against", general, "-o", path).returncode == 0
    assert list(read_hotwords(path).items()) == list(found.items())
    assert run("terms", texts / "notes", "--against", general, "-k", 1, "-o", path).returncode == 0
    lmstore.train(texts / "general.txt", tmp_path / "asr.lms", labels=LABELS)
    decoder, frames = CTCDecoder(tmp_path / "asr.lms", LABELS), noisy_emissions("kubernetes", 0)
    alone, favoured = (decoder.decode(frames, hotwords=each)[0] for each in (None, path))
    assert favoured.text == "kubernetes" and favoured.score > alone.score


def test_the_output_may_not_be_one_of_the_documents(texts):
    kept = texts / "notes/0.txt"
    before = kept.read_bytes()
    done = run("terms", texts / "notes", "--against", texts / "general.lms", "-o", kept)
    assert done.returncode and kept.read_bytes() == before


def test_a_text_with_no_jargon_gets_a_warning(texts):
    with pytest.warns(lmstore.ModelWarning, match="no word that is much commoner"):
        assert lmstore.terms(["1 2 3."], texts / "general.lms") == {}


@pytest.mark.parametrize("options", [{"top": 0}, {"min_count": 0}, {"top": 1.5}])
def test_a_bad_option_is_named(texts, options):
    with pytest.raises(lmstore.OptionError, match=next(iter(options))):
        lmstore.terms(texts / "notes", texts / "general.lms", **options)


def test_a_text_past_the_limit_is_refused(texts, monkeypatch):
    monkeypatch.setattr("lmstore.tasks.terms.MOST_TOKENS", 100)
    with pytest.raises(lmstore.InputError, match="has over 100 tokens"):
        lmstore.terms(texts / "notes", texts / "general.lms")
