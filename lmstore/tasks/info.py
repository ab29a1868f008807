"""What is inside a model file, and what each part weighs."""

from collections import Counter
from typing import Any

from lmstore.output import StrPath
from lmstore.store.reader import Store


def info(path: StrPath) -> dict[str, Any]:
    store = Store(path)
    manifest, model = store.manifest, store.manifest["model"]
    parts: Counter[str] = Counter()
    for name in manifest["arrays"]:
        parts[name.rpartition("/")[0]] += len(store.array(name))
    parts["container"] = store.size - parts.total()
    return {
        "path": store.path,
        "bytes": store.size,
        "format_version": manifest["version"],
        "kind": model["kind"],
        "layout": model["layout"],
        "bits": model["bits"],
        "order": len(model["levels"]),
        "words": manifest["vocabulary"]["size"],
        "ngrams": [level["ngrams"] for level in model["levels"]],
        "text": manifest["text"],
        "training": manifest["training"],
        "parts": dict(parts),
    }
