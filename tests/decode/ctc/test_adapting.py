"""What the search makes of the emissions and the text as it goes, and the bounds on its work."""

import itertools
import random
import re
import string

import numpy as np
import pytest
from ctc_cases import in_doubt, said
from ctc_oracle import LETTERS, spoken
from samples import speeches

import lmstore
from lmstore.decode import CTCDecoder, word_errors


def plain(lines):
    return [" ".join(re.findall("[a-z']+", line.lower())) for line in lines]


TEXTS = [text for text in plain(speeches(2016, 2016)) if 30 < len(text) < 90][:60]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("ctc") / "model.lms"
    lmstore.train(plain(speeches(1985, 2012)), path)
    return lmstore.open(path)


def errors(decoder, batch, texts=TEXTS):
    pairs = zip(texts, decoder.decode_batch(batch, threads=1), strict=True)
    return sum(word_errors(text.split(), found[0].words) for text, found in pairs)


def blurred(text, seed):
    """Emissions in which the blank is a close rival of every letter, and often wins."""
    frames = spoken(text, noise=1, seed=seed)
    frames[::2, 0] += 7
    frames[1::2, 0] -= 2
    return frames


def test_the_blank_penalty_follows_the_emissions(model):
    decoder, batch = CTCDecoder(model, LETTERS), list(map(blurred, TEXTS, itertools.count()))
    assert errors(decoder, batch) < errors(decoder.with_settings(adapt=False), batch) / 2
    # Where the blank is no rival, a score has no penalty for it.
    clear = said("we", LETTERS, sure=1 - 1e-7)
    (best,) = decoder.with_settings(weight=0, word_bonus=0).decode(clear)
    assert best.score == pytest.approx(0, abs=1e-3)


def test_one_sure_frame_does_not_mislead_a_long_stream(model):
    decoder, text = CTCDecoder(model, LETTERS), " ".join(TEXTS)
    frames = blurred(text, 0)
    misled = np.concatenate([said("a", LETTERS)[1:], frames])
    counts = [errors(decoder, [each], [text]) for each in (frames, misled)]
    assert counts[1] < errors(decoder.with_settings(adapt=False), [frames], [text]) / 2
    assert counts[1] < counts[0] + 40


@pytest.mark.parametrize("tokens", ["word", "char"])
def test_a_stop_that_ends_the_models_sentences_may_have_another_after_it(trained, tokens):
    lines = ["the boat left.", "we went home.", "the ferry came."] * 200
    decoder = CTCDecoder(trained(lines, 4, tokens=tokens, prose=True), [*LETTERS, "."], weight=1)
    (best,) = decoder.decode(said("the boat left. we went home.", [*LETTERS, "."], sure=0.8))
    assert best.text == "the boat left. we went home."
    assert best.logprob == pytest.approx(
        decoder.model.score(lines[0]) + decoder.model.score(lines[1]), abs=1e-3
    )


@pytest.mark.parametrize("rules", [{}, {"prose": True}, {"tokens": "char", "prose": True}])
@pytest.mark.parametrize("text", ["it costs $3.50 now", "room 7 at 10:30", "up 5% on the 3rd day."])
def test_numbers_pass_through(trained, rules, text):
    labels = [*LETTERS, *"0123456789.,:$%"]
    lines = speeches(2010, 2012)
    model = trained(lines if rules else plain(lines), **rules)
    assert CTCDecoder(model, labels).decode(said(text, labels, 0.97))[0].text == text


def test_labels_of_chinese_may_read_english(model):
    labels = [*LETTERS, *map(chr, range(0x4E00, 0x4F00))]
    assert CTCDecoder(model, labels).separator == " "


def test_a_model_of_other_characters_is_doubted(trained):
    lines = [" ".join(map(chr, range(0x4E00 + start, 0x4E20 + start))) for start in range(200)]
    with pytest.warns(lmstore.ModelWarning, match="cannot spell most"):
        CTCDecoder(trained([*lines, " ".join(string.ascii_lowercase)]), LETTERS)


def test_a_penalty_of_ones_own_turns_adapting_off(model):
    decoder, frames = CTCDecoder(model, LETTERS, blank_penalty=2), blurred(TEXTS[0], 0)
    found = {adapt: decoder.with_settings(adapt=adapt).decode(frames) for adapt in (True, False)}
    assert found[True] != decoder.decode(frames) == found[False]
    with pytest.raises(lmstore.OptionError, match="True, False or None"):
        decoder.with_settings(adapt="yes")


def test_an_overconfident_recogniser_is_believed_less_after_it_has_doubted(model):
    decoder = CTCDecoder(model, LETTERS)

    def lead(sure, has_doubted):
        """That of the frames' own last letter over the model's."""
        frames = said("the united status", LETTERS, sure)
        frames[1::2] = said("x", LETTERS, 1 - sure)[0]
        frames[-4, [LETTERS.index("u"), LETTERS.index("e")]] = 0, -6
        if has_doubted:
            frames[-12:-5, LETTERS.index("q")] = -0.5
        found = decoder.with_settings(weight=0.01, threshold=11, beam_width=3000).decode(
            frames, nbest=3000, widen=False
        )
        scores = {each.text: each.score for each in found}
        return scores["the united status"] - scores["the united states"]

    assert lead(1 - 1e-6, False) == pytest.approx(6, abs=0.3)
    assert lead(1 - 1e-6, True) < 4
    assert lead(1 - 1e-3, True) == pytest.approx(6, abs=0.3)


def test_a_run_of_unknown_words_makes_another_likelier(model):
    decoder = CTCDecoder(model, LETTERS)

    def lead(start):
        """That of an unknown last word over a known one, which the frames do not tell apart."""
        frames = said(in_doubt(f"{start} the ?ar", "wz"), LETTERS)
        scores = {each.words[-1]: each.score for each in decoder.decode(frames, nbest=40)[::-1]}
        return scores["zar"] - scores["war"]

    assert lead("ioctl vfio hugetlb") > lead("we must end") + 1


def test_a_name_that_was_heard_is_likelier(model):
    decoder = CTCDecoder(model, LETTERS)
    first = said("we met okonkwo there and then we went home", LETTERS)
    second = said(in_doubt("thank you okon?wo", "tk"), LETTERS)
    state, stream = decoder.decode(first)[0].state, decoder.stream(remember=True)
    assert decoder.decode(second)[0].words[-1] != "okonkwo"
    assert decoder.decode(second, state=state)[0].words[-1] == "okonkwo"
    assert decoder.decode(second)[0].words[-1] != "okonkwo"
    assert [stream.finish(each).words[-1] for each in (first, first[:0:-1], second)][2] == "okonkwo"
    forgetful = decoder.stream()
    assert [forgetful.finish(each) for each in (first, second)][1] == decoder.decode(second)[0]
    both = np.concatenate([first, said(" ", LETTERS), second])
    assert decoder.decode(both)[0].words[-1] == "okonkwo"


@pytest.mark.filterwarnings("ignore:the model lacks many")
def test_only_the_last_names_are_kept(model):
    rng, decoder = random.Random(0), CTCDecoder(model, LETTERS)
    names = " ".join("".join(rng.choices(string.ascii_lowercase, k=9)) for _ in range(1000))
    second = said(in_doubt("thank you okon?wo", "tk"), LETTERS)
    for text, is_kept in (f"okonkwo {names}", False), (f"{names} okonkwo", True):
        state = decoder.decode(said(text, LETTERS, 1 - 1e-7))[0].state
        assert (decoder.decode(second, state=state)[0].words[-1] == "okonkwo") == is_kept


def test_a_hotword_needs_evidence_however_great_its_weight(model):
    rng = random.Random(0)
    decoys = ["".join(rng.choices(string.ascii_lowercase, k=rng.randint(3, 7))) for _ in range(200)]
    decoys = [word for word in decoys if word not in model.vocab]
    decoder = CTCDecoder(model, LETTERS, hotword_weight=20)
    batch = [spoken(text, noise=1, seed=seed) for seed, text in enumerate(TEXTS)]
    words = [word for found in decoder.decode_batch(batch, decoys) for word in found[0].words]
    assert sum(word in decoys for word in words) <= 3
    frames = said(in_doubt("thank you okon?wo", "tk"), LETTERS)
    assert decoder.decode(frames, [*decoys, "okonkwo"])[0].text == "thank you okonkwo"


def test_a_list_from_many_labels_is_full_and_starts_with_the_best(model):
    rng = random.Random(0)
    made_up = ("".join(rng.choices(string.ascii_lowercase, k=5)) for _ in range(5000))
    labels = [
        "",
        "▁the",
        "▁state",
        *dict.fromkeys(rng.choice(["▁", ""]) + each for each in made_up),
    ]
    decoder = CTCDecoder(model, labels)
    frames = 2 * spoken(["▁the", "▁state"], labels, noise=0.5)
    found = decoder.decode(frames, nbest=5)
    assert (found[0].text, len({each.text for each in found})) == ("the state", 5)
    assert len(decoder.decode(frames, nbest=5, widen=False)) == 1


def test_tuning_does_as_well_as_a_grid_on_other_text(model):
    batch = [spoken(text, noise=2.6, seed=seed) for seed, text in enumerate(TEXTS)]
    decoder = CTCDecoder(model, LETTERS, 10, adapt=True)
    grid = [
        decoder.with_settings(weight=weight, word_bonus=bonus, blank_penalty=penalty)
        for weight, bonus, penalty in itertools.product((0.3, 0.6, 1.2), (-1, 1, 3), (-2, 0, 2))
    ]
    chosen = min(grid, key=lambda each: errors(each, batch[:30], TEXTS[:30]))
    tuned = decoder.tune(batch[:30], TEXTS[:30])
    held_out = batch[30:], TEXTS[30:]
    assert errors(tuned, *held_out) <= 1.15 * errors(chosen, *held_out) + 2
