"""The `info` task: say what is inside a model file, and how large each part is."""

import os
from collections import Counter
from typing import Any

from lmstore.binding.kenlm_file import KenLMFile
from lmstore.predict.serving import serve
from lmstore.tasks.io.model_files import ModelSource, kenlm_at, store_at
from lmstore.tokens.rules import TextRules


def info(path: ModelSource) -> dict[str, Any]:
    """Describe a model's file, and return the facts as a dictionary.

    `path` is a file in any format that `convert` reads, or an open Model. Among the keys are
    "format", "order", "words", "ngrams" (their number for each order), "bytes", "text" (how text is
    split), "training" (the options and fitted parameters) and "parts" (the bytes that each part
    takes).
    """
    if kenlm := kenlm_at(path):
        return _kenlm(kenlm)
    if (store := store_at(path)) is None:
        return _foreign(path)
    manifest, model = store.manifest, store.manifest.model
    parts: Counter[str] = Counter()
    for name in store.entries:
        parts["/".join(name.split("/")[:-1][:2])] += len(store.array(name))
    parts["container"] = store.size - parts.total()
    return {
        "path": store.path,
        "bytes": store.size,
        "format": "lms",
        "format_version": manifest.version,
        "kind": model["kind"],
        "layout": model["layout"],
        "bits": model["bits"],
        "order": model.get("order") or len(model["levels"]),
        "words": len(serve(store).vocab),
        "ngrams": [level["ngrams"] for level in model.get("levels", [])],
        "text": manifest.text.described(),
        "training": manifest.training,
        "parts": dict(parts),
    }


def _kenlm(source: KenLMFile) -> dict[str, Any]:
    """Describe a KenLM binary. The numbers of n-grams are those in its header."""
    words = source.mapped().size
    facts = _outline(source.path, "kenlm", [words, *source.counts[1:]], TextRules())
    return facts | {"layout": source.kind, "has_words": source.has_words}


def _foreign(path: ModelSource) -> dict[str, Any]:
    """Describe a file that must be read whole. Its n-grams include those that it only implies."""
    # A store's facts need no numpy.
    from lmstore.tasks.io.reading import load
    from lmstore.workspace.space import Workspace

    loaded = load(Workspace(), path)
    form = "lms" if loaded.layout else loaded.training["imported"]
    return _outline(path, form, loaded.table.trie.sizes, loaded.rules)


def _outline(path: ModelSource, form: str, sizes: list[int], rules: TextRules) -> dict[str, Any]:
    return {
        "path": os.fspath(path),
        "bytes": os.path.getsize(path) if os.path.isfile(path) else 0,
        "format": form,
        "kind": "ngram",
        "order": len(sizes),
        "words": sizes[0],
        "ngrams": sizes,
        "text": rules.described(),
        "training": {},
        "parts": {},
    }
