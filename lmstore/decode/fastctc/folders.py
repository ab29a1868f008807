"""Read and write the small files of a saved decoder, with errors that name them."""

import json
from pathlib import Path
from typing import Any

from lmstore.errors import InputError, file_errors
from lmstore.output import writing

ALPHABET = "alphabet.json"
LANGUAGE_MODEL = "language_model"
WEIGHTS = "attrs.json"
UNIGRAMS = "unigrams.txt"
# What pyctcdecode has no setting for. It refuses a file that it does not know, unless named so.
EXTRAS = "__lmstore.json"


def read_object(path: Path, *keys: str) -> dict[str, Any]:
    """These entries of the JSON object in a file."""
    with file_errors("read", path):
        content = path.read_bytes()
    try:
        found = json.loads(content)
        return {key: found[key] for key in keys}
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: expected a JSON object with {', '.join(keys)}") from None


def write_text(path: Path, text: str, encoding: str | None = None) -> None:
    with writing(path) as file:
        file.write(text.encode(encoding or "utf-8", "surrogateescape"))


def make_folder(path: Path) -> None:
    with file_errors("write", path):
        path.mkdir(parents=True, exist_ok=True)
