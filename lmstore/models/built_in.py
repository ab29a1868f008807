"""The recipes that come with lmstore."""

from pathlib import Path


def built_in_recipes() -> dict[str, str]:
    """Each one's TOML text, by name."""
    paths = Path(__file__).with_name("recipes").glob("*.toml")
    return dict(sorted((path.stem, path.read_text("utf-8")) for path in paths))
