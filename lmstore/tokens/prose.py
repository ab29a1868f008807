"""The rules of a model that takes raw prose."""

from collections.abc import Mapping

from lmstore.tokens._text_table import TextTable
from lmstore.tokens.table.sections import (
    Section,
    Sections,
    Setting,
    pack_table,
    read_varint,
    unpack_table,
    varint,
)

_LEARNT_SETTINGS = Setting.ALREADY_SPACED | Setting.DOTTED_ORDINALS
_CHOSEN = Section.SPELLINGS, Section.REPLACEMENTS, Section.NUMBERS


class Prose:
    """A table of rules for prose. Two are equal if they were chosen alike, whatever they learnt."""

    def __init__(self, data: bytes) -> None:
        self.table = TextTable(data)

    @property
    def sections(self) -> Sections:
        return unpack_table(self.table.data)

    @property
    def settings(self) -> Setting:
        return Setting(read_varint(self.sections.get(Section.SETTINGS) or b"\0")[0])

    @property
    def has_labels(self) -> bool:
        """Whether words are spelt as a recogniser spells them."""
        return Setting.SPELLS in self.settings

    def having_learnt(self, lists: Mapping[Section, bytes], settings: Setting) -> "Prose":
        """These rules, with what a corpus has shown."""
        joined = {Section.SETTINGS: varint(self.settings | settings)}
        return Prose(pack_table({**self.sections, **lists, **joined}))

    def as_written(self) -> "Prose":
        """Rules that cut text as these do, and neither respell it nor lower its case."""
        kept = self.settings & (Setting.NORMALIZES | Setting.COMPOSES | Setting.TURKIC)
        sections = {number: body for number, body in self.sections.items() if number not in _CHOSEN}
        return Prose(pack_table(sections | {Section.SETTINGS: varint(kept | Setting.PROSE)}))

    def _choices(self) -> tuple[object, ...]:
        return self.settings & ~_LEARNT_SETTINGS, *map(self.sections.get, _CHOSEN)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Prose) and self._choices() == other._choices()

    def __hash__(self) -> int:
        return hash(self._choices())

    def __repr__(self) -> str:
        return f"<rules for prose, {len(self.table.data):,} bytes>"
