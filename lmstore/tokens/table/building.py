"""Put a table together: the rules that a user chose, and the Unicode data that they need."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import takewhile

from lmstore.errors import InputError, OptionError
from lmstore.messages import Option
from lmstore.tokens._text_table import TextTable
from lmstore.tokens.prose import Prose
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import CHARACTER_MARKS, spell
from lmstore.tokens.table.characters import Kind, forms_section, kinds, kinds_section
from lmstore.tokens.table.numbers import numbers_section
from lmstore.tokens.table.sections import (
    Section,
    Sections,
    Setting,
    pack_list,
    pack_strings,
    pack_table,
    unpack_map,
    varint,
)
from lmstore.tokens.table.spelling import Speller, alphabet_of
from lmstore.tokens.table.unicode import (
    Reach,
    casing_section,
    lower_case_section,
    lower_cases,
    normal_form_sections,
)

_WITH_DOTTED_ORDINALS = re.compile(r"(bs|cs|da|de|et|fi|hr|hu|is|lv|n[bno]|sk|sl|sr|tr)\b")
# A capital that the labels cannot spell still starts a sentence, if it is of a common alphabet.
_COMMON_CAPITAL = re.compile("[A-\xde\u0386-\u03a9\u0400-\u042f]")
_LONGEST_REPLACED_WORD = 64


def with_prose(
    rules: TextRules, labels: Sequence[str] | None, replacements: Mapping[str, str]
) -> TextRules:
    """The rules, made to split prose. They have yet to learn a corpus's abbreviations."""
    rules, settings = rules._replace(normalize=rules.normalize or "NFC"), Setting.PROSE
    sections = {
        Section.LOWER_CASE: lower_case_section(rules.is_turkic),
        Section.KINDS: kinds_section(),
        Section.FORMS: forms_section(),
    }
    if labels is not None and (alphabet := alphabet_of(labels)):
        if not rules.normalize.endswith("C"):
            raise OptionError(Option("labels") + " need " + Option("normalize", ("NFC", "NFKC")))
        speller = Speller(alphabet, rules.is_turkic)
        rules = rules._replace(lowercase=rules.lowercase or speller.is_lower)
        settings |= Setting.SPELLS | Setting.ONE_CASE * (speller.is_upper or speller.is_lower)
        spellings = speller.spellings()
        sections[Section.SPELLINGS] = pack_strings(spellings)
        sections[Section.LOWER_CASE] = pack_strings(
            {
                capital: small
                for capital, small in lower_cases(rules.is_turkic).items()
                if capital in spellings or small[0] in spellings or _COMMON_CAPITAL.match(capital)
            }
        )
        if rules.language and not alphabet.issuperset("0123456789"):
            sections[Section.NUMBERS] = numbers_section(rules.language)
    settings |= Setting.KEEPS_SPACING * (not rules.kind.is_word)
    settings |= Setting.DOTTED_ORDINALS * bool(_WITH_DOTTED_ORDINALS.match(rules.language or ""))
    sections[Section.REPLACEMENTS] = _replacements_section(rules, replacements)
    sections[Section.SETTINGS] = varint(settings | _settings(rules))
    return rules._replace(
        prose=Prose(pack_table(sections | _unicode_sections(rules.normalize, True, None)))
    )


def for_any_words(rules: TextRules) -> TextRules:
    """The rules with all of their Unicode data, for words that their model lacks."""
    return rules._replace(prose=Prose(table_for(rules, None))) if rules.prose else rules


def table_for(rules: TextRules, spellings: bytes | None) -> bytes:
    """The table for a model whose words, end to end, are `spellings`. None stands for any words."""
    sections = rules.prose.sections if rules.prose else _plain_sections(rules)
    alphabet = None
    # To any other model it matters how many characters an unknown word has.
    if spellings is not None and rules.kind.is_word and not rules.is_turkic:
        alphabet = _alphabet(spellings, sections)
    has_case = rules.lowercase or rules.prose is not None
    return pack_table(sections | _unicode_sections(rules.normalize, has_case, alphabet))


def _alphabet(spellings: bytes, sections: Sections) -> frozenset[str] | None:
    """The characters of the words, the lists and the labels; None if others matter too."""
    listed = (body for number, body in sections.items() if number >= Section.ABBREVIATIONS)
    written = unpack_map(sections.get(Section.SPELLINGS, b"")).values()
    labels = {chr(code) for spelling in written for code in spelling}
    # Which sigma is written can depend on a letter whose accent the labels drop.
    if "\u03c2" in labels:
        return None
    return frozenset({*spell(b" ".join([spellings, *CHARACTER_MARKS, *listed])), *labels})


def _settings(rules: TextRules) -> Setting:
    return Setting(
        Setting.NORMALIZES * bool(rules.normalize)
        | Setting.COMPOSES * (rules.normalize in ("NFC", "NFKC"))
        | Setting.LOWERS * rules.lowercase
        | Setting.TURKIC * rules.is_turkic
    )


def _plain_sections(rules: TextRules) -> Sections:
    lower_case = lower_case_section(rules.is_turkic) if rules.lowercase else b""
    return {Section.SETTINGS: varint(_settings(rules)), Section.LOWER_CASE: lower_case}


@lru_cache(8)
def _unicode_sections(
    form: str | None, has_case: bool, alphabet: frozenset[str] | None
) -> Sections:
    reach = Reach(alphabet, form, has_case)
    sections = normal_form_sections(form, reach) if form else {}
    return sections | {Section.CASING: casing_section(reach) if has_case else b""}


def _replacements_section(rules: TextRules, replacements: Mapping[str, str]) -> bytes:
    """Each entry has its head in lower case, then what to find, and then what to write."""
    settings = Setting.PROSE | Setting.TURKIC * rules.is_turkic
    sections = {
        Section.CASING: _unicode_sections(rules.normalize, True, None)[Section.CASING],
        Section.LOWER_CASE: lower_case_section(rules.is_turkic),
        Section.FORMS: forms_section(),
    }
    unifier, lowerer = (
        TextTable(pack_table(sections | {Section.SETTINGS: varint(settings | more)}))
        for more in (0, Setting.LOWERS)
    )

    def as_prose_has_it(text: str) -> str:
        normal = unicodedata.normalize(rules.normalize, text)
        return " ".join(unifier.rewrite(normal.encode()).decode().split())

    entries = []
    for found, written in replacements.items():
        found, written = as_prose_has_it(found), as_prose_has_it(written)
        letters = takewhile(lambda c: kinds().get(ord(c), Kind.LETTER) <= Kind.MARK, found)
        head = ("".join(letters) or found[:1]).encode()
        if not 0 < len(head) <= _LONGEST_REPLACED_WORD:
            raise InputError(
                f"cannot replace {found[:40]!r}: its first word must have from 1 to "
                f"{_LONGEST_REPLACED_WORD} bytes"
            )
        entries.append((lowerer.rewrite(head).decode(), found, written))
    return pack_list(entries)
