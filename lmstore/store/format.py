"""The names and numbers that the writer and the reader share. See formats/store.md."""

FORMAT = "lmstore"
VERSION = 1
MANIFEST_KEY = b"manifest"
CHECKSUM_KEY = b"manifest.crc32"
# LMDB's page header, which comes before a large value.
PAGE_HEADER_BYTES = 16
ITEM_BYTES = {"u1": 1, "u2": 2, "u4": 4, "u8": 8, "f4": 4}


def piece_key(name: str, piece: int) -> bytes:
    return f"{name}#{piece:06d}".encode()
