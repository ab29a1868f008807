"""What is inside a model file, and what each part weighs."""

import os
from collections import Counter
from typing import Any

from lmstore.output import StrPath
from lmstore.store.reader import NotAStoreError, Store


def info(path: StrPath) -> dict[str, Any]:
    if os.fspath(path) == "-":
        return _foreign(path)
    try:
        store = Store(path)
    except NotAStoreError:
        return _foreign(path)
    manifest, model = store.manifest, store.manifest["model"]
    parts: Counter[str] = Counter()
    for name in manifest["arrays"]:
        parts["/".join(name.split("/")[:-1][:2])] += len(store.array(name))
    parts["container"] = store.size - parts.total()
    return {
        "path": store.path,
        "bytes": store.size,
        "format": "lms",
        "format_version": manifest["version"],
        "kind": model["kind"],
        "layout": model["layout"],
        "bits": model["bits"],
        "order": model.get("order") or len(model["levels"]),
        "words": manifest["vocabulary"]["size"],
        "ngrams": [level["ngrams"] for level in model.get("levels", [])],
        "text": manifest["text"],
        "training": manifest["training"],
        "parts": dict(parts),
    }


def _foreign(path: StrPath) -> dict[str, Any]:
    """The n-grams counted include any contexts and suffixes that the file leaves implied."""
    # A store's facts need no numpy.
    from lmstore.tasks.reading import load
    from lmstore.workspace.space import Workspace

    loaded = load(Workspace(), path)
    sizes = loaded.table.trie.sizes
    return {
        "path": os.fspath(path),
        "bytes": os.path.getsize(path) if os.path.isfile(path) else 0,
        "format": "lms" if loaded.layout else loaded.training["imported"],
        "kind": "ngram",
        "order": len(sizes),
        "words": sizes[0],
        "ngrams": sizes,
        "text": loaded.rules._asdict(),
        "training": {},
        "parts": {},
    }
