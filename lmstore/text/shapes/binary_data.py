"""Tell text from archives, data files and other binary input, and name what it is."""

import re
import shlex

from lmstore.messages import Option
from lmstore.text.members import CODECS

PARQUET_SIGNATURE = rb"PAR1[\x00-\x08\x0e-\x1f]"
_UNPACK = "unpack it, and name the files inside"
_EXPORT = "write its text column to a file, one sentence a line"
_SAVE = "save it as plain text"
_OFFICE_ZIP = rb"PK\x03\x04.{26}(\[Content_Types]|mimetype|_rels/|docProps/|word/|xl/)"
_COMPRESSED = b"|".join(codec.signature for codec in CODECS)

# Signature, name, and advice with {} for the file.
# The first match counts, and no text starts like any of them.
_CONTAINERS = [
    (_OFFICE_ZIP, "an office document", _SAVE),
    (rb"PK\x03\x04|PK\x05\x06", "a zip archive", "unpack it, or pipe in `unzip -p {}`"),
    (rb"7z\xbc\xaf\x27\x1c", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb"\x04\x22\x4d\x18", "compressed with LZ4", "pipe in `lz4 -dc {}`"),
    (rb"\x1f\x9d", "compressed with Unix compress", "pipe in `gzip -dc {}`"),
    (_COMPRESSED, "compressed twice", "decompress it once"),
    (PARQUET_SIGNATURE, "a Parquet file", "name its column of text with " + Option("field")),
    (rb"ARROW1\x00|\xff{4}..\x00\x00", "an Arrow file", _EXPORT),
    (rb"Obj\x01", "an Avro file", _EXPORT),
    (
        rb"\S+ (\x00B)?\xd6\xfd\xb2\x7e",
        "a binary Kaldi archive",
        "write it as text with `lattice-copy ark:{} ark,t:lattices.txt`",
    ),
    (rb"SQLite format 3\x00", "an SQLite database", _EXPORT),
    (rb"\x89HDF\r\n", "an HDF5 file", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array", _EXPORT),
    (rb"\x80[\x04\x05]\x95", "a Python pickle", _EXPORT),
    (rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "an office document", _SAVE),
    (rb"%PDF-\d\.\d\s*[\r\n]", "a PDF document", _SAVE),
    (rb"\{\\rtf1", "an RTF document", _SAVE),
]
_TAR_HEADER_BYTES = 512

_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# How UTF-16 and UTF-32 spell a few ASCII characters in a row.
_WIDE_CHARACTERS = re.compile(rb"\x00(?:[^\x00]\x00{1,3}){4}")
_WINDOW_BYTES = 4096


def container_fault(head: bytes, name: str) -> str | None:
    """If a file that starts with `head` is a container, a message that says what to do."""
    file = "FILE" if name == "stdin" else shlex.quote(name)
    if _is_tar(head):
        return f"{name} is a tar archive; unpack it, or pipe in `tar -xOf {file}`"
    for signature, kind, advice in _CONTAINERS:
        if re.match(signature, head, re.DOTALL):
            return f"{name} is {kind}; " + (advice.format(file) if "{}" in advice else advice)
    return None


def _is_tar(head: bytes) -> bool:
    """Old archives have no signature, so this goes by the header's checksum."""
    if b"\0" not in head[:_TAR_HEADER_BYTES]:
        return False
    # Few inputs get this far, and the import is slow.
    import tarfile

    try:
        tarfile.TarInfo.frombuf(head[:_TAR_HEADER_BYTES], "utf-8", "replace")
    except tarfile.TarError:
        return False
    return True


def starts_as_binary(text: bytes) -> bool:
    """Whether a file's start is thick with control bytes. Padding after text does not count."""
    window = text[:_WINDOW_BYTES].rstrip(b"\0\n") or text[:_WINDOW_BYTES]
    return len(_CONTROLS.findall(window)) > len(window) // 8 + 2


def first_binary_nul(text: bytes) -> int | None:
    """Where the NULs of `text` show it to be binary data or UTF-16; None if they are strays."""
    if wide := _WIDE_CHARACTERS.search(text):
        return wide.start()
    first = text.index(0)
    start = max(first - _WINDOW_BYTES // 2, 0)
    window = text[start : start + _WINDOW_BYTES]
    others = window.replace(b"\0", b"")
    if len(_CONTROLS.findall(others)) > len(others) // 32 + 2:
        return first
    # UTF-16 of any script has a NUL beside each line end, and all at even or all at odd places.
    beside_line_ends = max(window.count(b"\n\0"), window.count(b"\0\n"))
    one_sided = 0 not in window[::2] or 0 not in window[1::2]
    return first if one_sided and 2 * beside_line_ends > max(window.count(b"\n"), 2) else None
