"""Everything that users call is documented, and the package's tutorial runs."""

import ast
import doctest
import inspect
import re
import textwrap
from importlib import import_module
from itertools import pairwise
from pathlib import Path

import pytest

import lmstore

# Each public module, with the other project's module that it cannot be imported without.
MODULES = {
    "lmstore": None,
    "lmstore.compat.kenlm": None,
    "lmstore.decode": None,
    "lmstore.compat.pyctcdecode": None,
    "lmstore.compat.pyctcdecode.processor": "transformers",
    "lmstore.compat.flashlight": "flashlight.lib.text.decoder",
    "lmstore.compat.pyctcdecode.original": "pyctcdecode",
}
# Classes that users are handed, though no public module lists them.
RESULTS = [
    "lmstore.combined.personal.model.PersonalModel",
    "lmstore.decode.ctc.settings.Settings",
    "lmstore.decode.ctc.transcript.Word",
    "lmstore.tasks.compare.Comparison",
    "lmstore.tasks.evaluate.Evaluation",
    "lmstore.tasks.filter.FilterSummary",
    "lmstore.tasks.reporting.keystrokes.Keystrokes",
    "lmstore.tasks.mix.MixedModel",
    "lmstore.tasks.io.unwritten.Summary",
    "lmstore.tasks.verify.Verification",
]
TASKS = [name for name in [*lmstore.__all__, "filter"] if name.islower()]
# Cython, dataclasses and named tuples put a signature where there is no docstring.
SIGNATURE = re.compile(r"\A[\w.]+(\(.*\)( -> .*)?|: .*)$", re.MULTILINE)
# Cython's helpers, which are not for users.
INTERNAL = {"lmstore.compat.kenlm": {"is_character"}}


def prose(thing):
    return SIGNATURE.sub("", thing.__doc__ or "").strip()


def mentions(thing, name):
    """Whether a docstring has the name in backticks, or as an entry in a list of arguments."""
    return bool(re.search(rf"`{name}`|^\s+{name}: ", prose(thing), re.MULTILINE))


def public_names(module):
    if hasattr(module, "__all__"):
        return [*module.__all__, *(["filter"] if module is lmstore else [])]
    return [
        name
        for name, value in vars(module).items()
        if not name.startswith("_")
        and getattr(value, "__module__", None) == module.__name__
        and name not in INTERNAL.get(module.__name__, ())
    ]


def documented_fields(cls):
    """The fields that have a string under them, which is where editors look."""
    body = ast.parse(textwrap.dedent(inspect.getsource(cls))).body[0].body
    return {
        field.target.id
        for field, following in pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(following, ast.Expr)
    }


def undocumented(thing):
    """The names that lack a docstring: a function's, or a class's and its public members'."""
    missing = [] if prose(thing) else [thing.__name__]
    for cls in getattr(thing, "__mro__", ()):
        if not cls.__module__.startswith("lmstore"):
            continue
        fields = inspect.get_annotations(cls)
        for name in {*vars(cls), *fields}:
            if name.startswith("_"):
                continue
            member = vars(cls).get(name)
            if name in fields and not inspect.isgetsetdescriptor(member):
                is_documented = mentions(cls, name) or name in documented_fields(cls)
            elif inspect.isgetsetdescriptor(member):
                # A compiled class's plain attribute has no place for a docstring of its own.
                is_documented = prose(member) or mentions(cls, name)
            elif inspect.isroutine(member) or isinstance(member, property):
                is_documented = prose(getattr(cls, name))
            else:
                continue
            if not is_documented:
                missing.append(f"{cls.__name__}.{name}")
    return sorted(missing)


@pytest.mark.parametrize("name", MODULES)
def test_every_public_name_has_a_docstring(name):
    if MODULES[name]:
        pytest.importorskip(MODULES[name])
    module = import_module(name)
    things = [module, *(getattr(module, each) for each in public_names(module))]
    assert [each for thing in things for each in undocumented(thing)] == []


@pytest.mark.parametrize("path", RESULTS)
def test_every_result_is_documented(path):
    module, _, name = path.rpartition(".")
    assert undocumented(getattr(import_module(module), name)) == []


@pytest.mark.parametrize("name", TASKS)
def test_a_task_describes_each_of_its_arguments(name):
    task = getattr(lmstore, name)
    assert [each for each in inspect.signature(task).parameters if not mentions(task, each)] == []


@pytest.mark.parametrize("stub", ["compat/kenlm.pyi", "predict/_model.pyi", "predict/_state.pyi"])
def test_stubs_have_the_docstrings_that_editors_show(stub):
    tree = ast.parse(Path(lmstore.__file__).parent.joinpath(stub).read_text("utf-8"))
    named = [node for node in ast.walk(tree) if isinstance(node, ast.ClassDef | ast.FunctionDef)]
    documented = {node.name for node in named if ast.get_docstring(node)}
    assert {node.name for node in named if not node.name.startswith("_")} - documented == set()


def test_the_tutorial_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tutorial = doctest.DocTestParser().get_doctest(lmstore.__doc__, {}, "lmstore", None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(tutorial)
    assert attempted and not failed
