"""The names and numbers that a store is written with. See formats/store.md."""

FORMAT = "lmstore"
VERSION = 1
MANIFEST_KEY = b"manifest"
CHECKSUM_KEY = b"manifest.crc32"
# LMDB's page header, which comes before a large value.
PAGE_HEADER_BYTES = 16


def piece_key(name: str, piece: int) -> bytes:
    return f"{name}#{piece:06d}".encode()
