"""The names and numbers that a store is written with. See formats/store.md."""

from typing import Any

from lmstore.tokens.rules import is_turkic

FORMAT = "lmstore"
MANIFEST_KEY = b"manifest"
CHECKSUM_KEY = b"manifest.crc32"
# LMDB's page header, which comes before a large value.
PAGE_HEADER_BYTES = 16


def version_for(manifest: dict[str, Any]) -> int:
    """The oldest version that can hold the model, so that as many readers as possible open it."""
    text = manifest.get("text", {})
    if text.get("prose") or (text.get("lowercase") and is_turkic(text.get("language"))):
        return 3
    is_tiny = manifest.get("model", {}).get("layout") == "tiny"
    return 2 if is_tiny or text.get("tokens") == "subword" else 1


def piece_key(name: str, piece: int) -> bytes:
    return f"{name}#{piece:06d}".encode()
