"""Answer to the names that modules had in earlier releases, for their programs and pickles."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

# Each module that a manual named, that `lmstore.decode` took a name from, or that a pickle may
# name. Names are below `lmstore`, and a package's modules move with it.
MOVED = {
    "decode.fastctc": "compat.pyctcdecode",
    "decode.flashlight": "compat.flashlight",
    "decode.kenlm_files": "compat.pyctcdecode.model_files",
    "decode.lattice": "decode.stack.lattice",
    "decode.pyctcdecode": "compat.pyctcdecode.original",
    "decode.segmenter": "decode.stack.segmenter",
    "models": "recipes",
    "predict.loading": "released.openers",
    "predict.token_ids": "tasks.token_ids",
    "tasks.drafts": "tasks.io.unwritten",
    "tasks.keystrokes": "tasks.reporting.keystrokes",
    "tasks.opening": "released.openers",
    "tasks.train_recipe": "tasks.training.recipe",
    "tasks.unwritten": "tasks.io.unwritten",
}
_FULL_NAMES = {f"lmstore.{old}": f"lmstore.{new}" for old, new in MOVED.items()}
# Importing this package used to import some of the moved modules, and so made them its attributes.
_PACKAGE_WITH_OLD_ATTRIBUTES = "lmstore.decode"


def _new_name(name: str) -> str | None:
    for old, new in _FULL_NAMES.items():
        if f"{name}.".startswith(f"{old}."):
            return new + name.removeprefix(old)
    return None


def _moved_attribute(package: str, name: str) -> ModuleType:
    if f"{package}.{name}" not in _FULL_NAMES:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return import_module(f"{package}.{name}")


class _WithOldAttributes(SourceFileLoader):
    """Loads a package so that a module that has left it is imported when it is first used."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module).setdefault("__getattr__", partial(_moved_attribute, module.__name__))


class _MovedModules:
    """An import hook that gives the very same module under its old name."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name == _PACKAGE_WITH_OLD_ATTRIBUTES:
            spec = PathFinder.find_spec(name, path)
            if spec and type(spec.loader) is SourceFileLoader:
                spec.loader = _WithOldAttributes(name, spec.loader.path)
                return spec
        if not name.startswith("lmstore.") or not (new := _new_name(name)):
            return None
        # importlib.abc, which has the base class of loaders, is slow to import.
        return ModuleSpec(name, self, loader_state=new)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        # An import returns what sys.modules holds once the module has run.
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


def install() -> None:
    """Add the hook. It goes first, or a moved package's modules would be run a second time."""
    sys.meta_path.insert(0, _MovedModules())
