"""Every import path that a release's manual named, and each module behind `lmstore.decode`."""

import subprocess
import sys

import pytest

# A module, and names that releases 1.0.0 and 1.1.0 had in it.
PATHS = {
    "lmstore.compat.kenlm": "Model State Config LanguageModel",
    "lmstore.decode": "CTCDecoder Decoder Lattice Candidate Segmenter ShallowFusion word_errors",
    "lmstore.decode.fastctc": "build_ctcdecoder BeamSearchDecoderCTC LanguageModel Alphabet",
    "lmstore.decode.fastctc.decoder": "build_ctcdecoder",
    "lmstore.decode.flashlight": "LanguageModel",
    "lmstore.decode.lattice": "Candidate Lattice Source",
    "lmstore.decode.pyctcdecode": "build_ctcdecoder BeamSearchDecoderCTC LanguageModel",
    "lmstore.decode.segmenter": "Segmenter",
    "lmstore.decode.stack": "Decoder Hypothesis Stream",
}
FORMS = {
    "import": "import {path}; found = [getattr({path}, name) for name in {names!r}]",
    "from package": "from {package} import {last} as m; found = [getattr(m, n) for n in {names!r}]",
    "from module": "from {path} import {listed}; found = [{listed}]",
    "attribute": "import lmstore.decode; found = [getattr({path}, name) for name in {names!r}]",
}
# A module that ran a second time under its old name would define its classes there.
IS_THE_ONE_COPY = """
import sys
for each in found:
    home = sys.modules[each.__module__]
    assert home.__name__ == each.__module__ and getattr(home, each.__name__) is each
files = [m.__file__ for m in set(sys.modules.values()) if m.__name__.startswith("lmstore")]
assert len(files) == len(set(files))
"""
TOP_LEVEL = """
    Error Model ModelWarning State Predictor TokenIds TokenPredictor OptionError InputError
    ModelFileError QueryError FileError MissingLibraryError ClusterError classes compare convert
    evaluate filter filter_records info merge mix open perplexities personal prune report
    similar_words train verify"""


def run_fresh(code):
    done = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("path", "form"),
    [(p, form) for p in PATHS for form in FORMS if form != "attribute" or "compat" not in p],
)
def test_each_form_of_import(path, form):
    package, _, last = path.rpartition(".")
    names = PATHS[path].split()
    code = FORMS[form].format(
        path=path, package=package, last=last, names=names, listed=", ".join(names)
    )
    run_fresh(code + IS_THE_ONE_COPY)


def test_the_top_level_names():
    names = TOP_LEVEL.split()
    run_fresh(f"from lmstore import {', '.join(names)}")
    run_fresh(f"import lmstore; assert all(callable(getattr(lmstore, n)) for n in {names!r})")


def test_the_processor_for_transformers():
    pytest.importorskip("transformers")
    from lmstore.decode.fastctc import Wav2Vec2ProcessorWithLM

    from lmstore.compat.pyctcdecode.processor import Wav2Vec2ProcessorWithLM as Moved

    assert Wav2Vec2ProcessorWithLM is Moved


def test_other_names_are_still_missing():
    import lmstore.decode

    assert not hasattr(lmstore.decode, "lattices")
    with pytest.raises(ModuleNotFoundError):
        import lmstore.decode.fastctc.nothing


def test_the_old_names_load_nothing_until_they_are_used():
    run_fresh(
        "import sys, lmstore.decode; assert not {'lmstore.compat', 'flashlight'} & set(sys.modules)"
    )
