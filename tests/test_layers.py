"""import-linter cannot see compiled modules, so its layers are applied to them here."""

import re
import tomllib

from samples import ROOT


def test_compiled_modules_keep_to_the_layers():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    layers = settings["tool"]["importlinter"]["contracts"][0]["layers"]
    depth = {name: n for n, layer in enumerate(layers) for name in layer.split(" | ")}
    imports = {
        (path.relative_to(ROOT).parts[1], used)
        for path in ROOT.glob("lmstore/*/**/*.p[xy]*")
        if path.suffix != ".pyc"
        for used in re.findall(r"from lmstore\.([a-z]\w*)", path.read_text("utf-8"))
    }
    assert ("predict", "binding") in imports
    assert {
        (user, used) for user, used in imports if user != used and depth[user] >= depth[used]
    } == set()
