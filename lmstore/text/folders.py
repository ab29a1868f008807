"""Find the files of a corpus that is given as a folder."""

import os
from collections.abc import Iterable, Iterator

from lmstore.errors import InputError, file_errors, warn
from lmstore.output import StrPath
from lmstore.text.compression import suffix_of
from lmstore.text.records.files import JSON_SUFFIXES, PARQUET_SUFFIXES, TABLE_SUFFIXES
from lmstore.text.records.partitions import with_partitions

_KALDI_FILES = {"wav.scp", "utt2spk", "feats.scp", "segments"}
_RECORD_SUFFIXES = {*JSON_SUFFIXES, *TABLE_SUFFIXES, *PARQUET_SUFFIXES}
# What Spark and Hugging Face's tools leave beside the data.
_BOOKKEEPING = {"_SUCCESS", "_metadata", "_common_metadata", "__MACOSX", "__pycache__"}
_BOOKKEEPING |= {"dataset_info.json", "dataset_infos.json", "Thumbs.db", "desktop.ini"}


def with_folders_opened(paths: Iterable[StrPath], wants_records: bool) -> list[StrPath]:
    """Return `paths` with each folder replaced by the files under it, in the order of their names.

    If `wants_records` and some files are named like records, a folder's other files are left out.
    Records also get the columns that their folders name, as lang=en does.
    """
    given, files = list(paths), list[StrPath]()
    for path in given:
        is_folder = os.fspath(path) != "-" and os.path.isdir(path)
        files += _corpus_in(os.fspath(path), wants_records) if is_folder else [path]
    return with_partitions(files, given) if wants_records else files


def _corpus_in(folder: str, wants_records: bool) -> list[str]:
    files = list(_walk(folder, set()))
    if not files:
        raise InputError(f"the folder {folder} holds no files")
    chosen = [file for file in files if wants_records and suffix_of(file) in _RECORD_SUFFIXES]
    if chosen and (others := sorted(set(files) - set(chosen))):
        more = f" and {len(others) - 1:,} more" if len(others) > 1 else ""
        warn(f"left out {others[0]}{more}: not named like JSON Lines, CSV, TSV or Parquet")
    return chosen or files


def _walk(folder: str, visited: set[str]) -> Iterator[str]:
    """Links are followed, since caches of datasets are made of them, but no folder twice."""
    if (real := os.path.realpath(folder)) in visited:
        return
    visited.add(real)
    with file_errors("read", folder):
        names = sorted(os.listdir(folder))
    if "text" in names and _KALDI_FILES.intersection(names):
        names = ["text"]
    for name in names:
        if not name.startswith(".") and name not in _BOOKKEEPING:
            path = os.path.join(folder, name)
            yield from _walk(path, visited) if os.path.isdir(path) else [path]
