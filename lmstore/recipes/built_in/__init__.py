"""The recipes that come with lmstore, as TOML files."""

from pathlib import Path


def built_in_recipes() -> dict[str, str]:
    """Each one's TOML text, by name."""
    paths = Path(__file__).parent.glob("*.toml")
    return dict(sorted((path.stem, path.read_text("utf-8")) for path in paths))
