"""Read and write the small files of a saved decoder, with errors that name them."""

import json
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from lmstore.compat.pyctcdecode.model_files import saved_name
from lmstore.errors import InputError, file_errors
from lmstore.output import writing_side_file

ALPHABET = "alphabet.json"
LANGUAGE_MODEL = "language_model"
WEIGHTS = "attrs.json"
UNIGRAMS = "unigrams.txt"
# What pyctcdecode has no setting for. It refuses a file that it does not know, unless named so.
EXTRAS = "__lmstore.json"


def read_object(path: Path, *keys: str, optional: tuple[str, ...] = ()) -> dict[str, Any]:
    """These entries of the JSON object in a file, and those that it may lack."""
    with file_errors("read", path):
        content = path.read_bytes()
    try:
        found = json.loads(content)
        return {key: found[key] for key in keys} | {key: found.get(key) for key in optional}
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: expected a JSON object with {', '.join(keys)}") from None


def write_language_model(
    folder: Path, model: Path, weights: dict[str, Any], words: Iterable[str], encoding: str | None
) -> None:
    """Write pyctcdecode's three files: a copy of `model`, the weights and the word list."""
    with (
        file_errors("read", model),
        open(model, "rb") as source,
        writing_side_file(folder / saved_name(model), hide_old=True) as copy,
    ):
        shutil.copyfileobj(source, copy)
    write_text(folder / WEIGHTS, json.dumps(weights))
    write_text(folder / UNIGRAMS, "".join(word + "\n" for word in sorted(words)), encoding)


def write_text(path: Path, text: str, encoding: str | None = None) -> None:
    """Write one of the files. An old one is hidden, since pyctcdecode refuses any other file."""
    with writing_side_file(path, hide_old=True) as file:
        file.write(text.encode(encoding or "utf-8", "surrogateescape"))


def make_folder(path: Path) -> None:
    with file_errors("write", path):
        path.mkdir(parents=True, exist_ok=True)
