"""The shape of the source. import-linter has the Python layers; these are the other rules."""

import ast
import re
import tomllib
from collections import Counter
from pathlib import Path

from samples import ROOT

RUNTIME = ROOT / "lmstore/runtime"
# A room of the runtime includes only those before it.
RUNTIME_ROOMS = [
    "base",
    "store",
    "text",
    "words",
    "scoring",
    "layouts",
    "kenlm",
    "recipes",
    "model",
    "labels",
    "bias",
    "ctc",
    "stack",
]
SOURCE_SUFFIXES = {".py", ".pyx", ".pyi", ".pxd", ".c", ".h", ".js", ".ts"}


def sources(folder, *suffixes):
    return [path for path in (ROOT / folder).rglob("*") if path.suffix in suffixes]


def included(path):
    return re.findall(r'(?:#include|cdef extern from) "([^"<]+)"', path.read_text("utf-8"))


def test_compiled_modules_keep_to_the_layers():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    layers = settings["tool"]["importlinter"]["contracts"][0]["layers"]
    depth = {name: n for n, layer in enumerate(layers) for name in layer.split(" | ")}
    imports = {
        (path.relative_to(ROOT).parts[1], used)
        for path in sources("lmstore", ".pyx", ".pxd", ".pyi")
        if path.parent.name != "lmstore"
        for used in re.findall(r"from lmstore\.([a-z]\w*)", path.read_text("utf-8"))
    }
    assert ("predict", "binding") in imports
    assert {
        (user, used) for user, used in imports if user != used and depth[user] >= depth[used]
    } == set()


def test_the_runtimes_rooms_keep_their_order():
    uses = {
        (path.parent.name, Path(header).parent.name)
        for path in RUNTIME.glob("*/*.[ch]")
        for header in included(path)
        if header != "lmstore.h"
    }
    assert {room for room, _ in uses} == set(RUNTIME_ROOMS)
    assert {
        pair for pair in uses if RUNTIME_ROOMS.index(pair[0]) < RUNTIME_ROOMS.index(pair[1])
    } == set()


def test_the_runtimes_files_have_names_of_their_own():
    """The static library that Python links knows its members by their bare names."""
    assert max(Counter(path.name for path in RUNTIME.glob("*/*.c")).values()) == 1


def test_the_bindings_use_the_front_door():
    def headers(*paths):
        return {header for path in paths for header in included(path)}

    assert headers(*sources("web/glue", ".c", ".h")) == {"lmstore.h", "prefetch.h"}
    assert headers(*sources("lmstore", ".pyx", ".pxd")) == {
        "lmstore/runtime/lmstore.h",
        "lmstore/runtime/binding.h",
    }
    assert headers(RUNTIME / "searches.pxd") == {"lmstore/runtime/lmstore.h"}
    public = set(
        re.findall(r"^LMS_API [\w *]+?(lms_\w+)\(", (RUNTIME / "lmstore.h").read_text(), re.M)
    )
    exported = set(re.findall(r"(lms_\w+)\(", (ROOT / "web/src/exports.d.ts").read_text()))
    assert {"lms_encode_with"} < exported < public


def test_no_folder_is_a_hall():
    modules = {
        path.parent / path.name.split(".")[0]
        for folder in ("lmstore", "tools", "web/src", "web/page")
        for path in sources(folder, *SOURCE_SUFFIXES)
        if path.stem != "__init__"
    }
    sizes = Counter(module.parent for module in modules)
    assert {folder: size for folder, size in sizes.items() if size > 20} == {}


def test_only_the_command_line_spells_flags():
    """Elsewhere a message has an Option, which each front end spells, or a whole `command`."""
    ours = {
        flag
        for path in sources("lmstore/cli", ".py")
        for flag in re.findall(r'"(--[a-z-]+)"', path.read_text("utf-8"))
    }
    found = set()
    for path in set(sources("lmstore", ".py")) - set(sources("lmstore/cli", ".py")):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        left_out = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.JoinedStr):
                left_out |= set(map(id, node.values))
            if isinstance(node, ast.JoinedStr | ast.Constant) and id(node) not in left_out:
                text = re.sub("`.*?`", "", ast.unparse(node))
                found |= {(path.name, flag) for flag in ours & set(re.findall(r"--[a-z-]+", text))}
    assert "--max-size" in ours
    assert found == set()
