import pytest
from oracle import count
from samples import arrays, random_text, write_lines

import lmstore

TEXT = random_text(0)
COUNTS = {" ".join(ngram): number for ngram, number in count(TEXT, 3).items()} | {"<s>": len(TEXT)}
STYLES = {
    "srilm": lambda ngram, n: [f"{ngram}\t{n}"],
    "spaces": lambda ngram, n: [f"{ngram} {n}\r"],
    "web": lambda ngram, n: [f"{ngram.replace('s>', 'S>')}\t{n}"],
    "books 2": lambda ngram, n: [f"{ngram}\t1999\t{n - 1}\t1", f"{ngram}\t2000\t1\t1"],
    "books 3": lambda ngram, n: [f"{ngram}\t1999,{n - 1},1\t2000,1,1"],
}


def written(path, style="srilm", counts=COUNTS):
    return write_lines(path, [line for item in counts.items() for line in STYLES[style](*item)])


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("order", [2, 3])
def test_counts_train_the_same_model_as_their_text(trained, tmp_path, style, order):
    model = trained(None, order, counts=written(tmp_path / "counts", style))
    assert arrays(model.path) == arrays(trained(TEXT, order).path)


@pytest.mark.filterwarnings("ignore:.*lines end in a column of numbers")
def test_counts_are_recognised_by_content(trained, tmp_path):
    expected = trained(TEXT).score_many(TEXT)
    with pytest.warns(lmstore.ModelWarning, match="read as n-gram counts"):
        assert trained(written(tmp_path / "counts")).score_many(TEXT) == expected
    lmstore.convert(tmp_path / "counts", tmp_path / "m.lms")
    assert lmstore.open(tmp_path / "m.lms").score_many(TEXT) == expected
    labelled = write_lines(tmp_path / "labelled", ["a b c\t1", "a b\t0"])
    assert "0" in trained(labelled).vocab


def test_counts_add_to_text(trained, tmp_path):
    model = trained(random_text(1), counts=[written(tmp_path / "counts")] * 2)
    assert arrays(model.path) == arrays(trained(random_text(1) + TEXT * 2).path)


@pytest.mark.parametrize("smoothing", ["modified-kn", "katz"])
@pytest.mark.filterwarnings("ignore:.*some contexts free no mass")
@pytest.mark.filterwarnings("ignore:.*Good-Turing ratios")
@pytest.mark.filterwarnings("ignore:.*some contexts leave no word")
def test_counts_with_a_cut_off_and_missing_orders(trained, tmp_path, smoothing):
    counts = {ngram: n * 10**10 for ngram, n in COUNTS.items() if n > 1 and ngram.count(" ") == 2}
    path = written(tmp_path / "counts", counts=counts | {"<s> <s> a": 3})
    assert lmstore.verify(trained(None, counts=path, smoothing=smoothing).path).unnormalized == 0


@pytest.mark.parametrize("form", ["counts", "google"])
def test_counts_out(trained, tmp_path, form):
    lmstore.convert(trained(TEXT, keep_counts=True).path, tmp_path / "out", to=form)
    expected = written(tmp_path / "expected", "web" if form == "google" else "srilm")
    assert sorted((tmp_path / "out").read_bytes().split(b"\n")) == sorted(
        expected.read_bytes().split(b"\n")
    )
    with pytest.raises(lmstore.OptionError, match="keep_counts"):
        lmstore.convert(trained(TEXT).path, tmp_path / "none.counts")


@pytest.mark.parametrize(
    "line", ["a b\t1.5", "a b", "7", "a\t-1", "a " * 21 + "\t1", "a\t" + "9" * 30]
)
def test_a_bad_line_is_named(trained, tmp_path, line):
    with pytest.raises(lmstore.InputError, match="counts, line 2: "):
        trained(None, 1, counts=write_lines(tmp_path / "counts", ["a\t1", line]))


@pytest.mark.parametrize(
    "header", ["412", "ngram\tcount", "# made in 2020", "Counts of 2020\n\nngram\tcount"]
)
@pytest.mark.filterwarnings("ignore:.*is read as n-gram counts")
@pytest.mark.filterwarnings("ignore:.*is skipped as a header")
def test_a_header_is_no_entry(trained, tmp_path, header):
    path, expected = written(tmp_path / "counts"), trained(TEXT)
    path.write_bytes(f"{header}\n".encode() + path.read_bytes())
    assert arrays(trained(path).path) == arrays(expected.path)
    assert arrays(trained(None, counts=[path] * 2).path) == arrays(trained(TEXT * 2).path)
    lmstore.convert(path, tmp_path / "m.lms")
    assert lmstore.open(tmp_path / "m.lms").score_many(TEXT) == expected.score_many(TEXT)


@pytest.mark.parametrize(
    "lines", [["a\t1.5", "b\t1"], ["a\t1 234"], ["a\t1,234,567"], ["a\t9\t2"] * 2]
)
def test_numbers_that_would_be_misread_are_refused(trained, tmp_path, lines):
    with pytest.raises(lmstore.InputError, match="counts, line 1: "):
        trained(None, 1, counts=write_lines(tmp_path / "counts", lines))


@pytest.mark.parametrize("labels", ["01", "12345"])
def test_labelled_sentences_are_no_counts(trained, tmp_path, labels):
    lines = [f"{line}\t{labels[n % len(labels)]}" for n, line in enumerate(["great", *TEXT[:60]])]
    lines = [line.replace(" ", f" w{n} ", 1) for n, line in enumerate(lines)]
    with pytest.warns(lmstore.ModelWarning, match="use `counts`"):
        assert "1" in trained(write_lines(tmp_path / "labelled", lines)).vocab


def test_a_guess_that_later_lines_contradict_is_refused(trained, tmp_path):
    path = write_lines(tmp_path / "mixed", [*(f"w{n}\t2" for n in range(300)), "a b c"])
    with pytest.warns(match="pipe it"), pytest.raises(lmstore.InputError, match="line 301"):
        trained(path, 1)


@pytest.mark.filterwarnings("ignore:.*is read as n-gram counts")
def test_the_default_order_is_no_higher_than_the_counts(trained, tmp_path):
    (tmp_path / "counts").write_text("3\nthe lamp\t20\nthe door\t15\nlamp is\t12\n")
    model = trained(tmp_path / "counts")
    assert (model.order, set(list(model.vocab)[3:])) == (2, {"the", "lamp", "door", "is"})
