"""Answer to the names that modules had in earlier releases, for their programs and pickles."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each module that a manual named, that `lmstore.decode` took a name from, or that a pickle may
# name. Names are below `lmstore`.
MOVED = {
    "decode.fastctc": "compat.pyctcdecode",
    **{
        f"decode.fastctc.{name}": f"compat.pyctcdecode.{name}"
        for name in ("alphabet", "decoder", "folders", "language_model", "processor", "search")
    },
    "decode.flashlight": "compat.flashlight",
    "decode.kenlm_files": "compat.pyctcdecode.model_files",
    "decode.lattice": "decode.stack.lattice",
    "decode.pyctcdecode": "compat.pyctcdecode.original",
    "decode.segmenter": "decode.stack.segmenter",
    "predict.loading": "released.openers",
    "predict.token_ids": "tasks.token_ids",
    "tasks.drafts": "tasks.io.unwritten",
    "tasks.keystrokes": "tasks.reporting.keystrokes",
    "tasks.opening": "released.openers",
    "tasks.unwritten": "tasks.io.unwritten",
}
_FULL_NAMES = {f"lmstore.{old}": f"lmstore.{new}" for old, new in MOVED.items()}


class _MovedModules:
    """An import hook that gives the very same module under its old name."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _FULL_NAMES:
            return None
        # importlib.abc, which has the base class of loaders, is slow to import.
        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        # An import returns what sys.modules holds once the module has run.
        sys.modules[module.__name__] = import_module(_FULL_NAMES[module.__name__])


def install() -> None:
    """Add the hook. It goes first, or a moved package's modules would be run a second time."""
    sys.meta_path.insert(0, _MovedModules())
