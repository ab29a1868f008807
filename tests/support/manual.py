"""The manual's pages, and the code blocks, links and headings in them."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
PATTERNS = ["*.md", "docs/**/*.md", "examples/**/*.md", "formats/**/*.md", "web/*.md"]
PAGES = sorted(str(path.relative_to(ROOT)) for each in PATTERNS for path in ROOT.glob(each))
FENCED = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    language: str
    code: str
    line: int  # of the opening fence


def read(page):
    return (ROOT / page).read_text("utf-8")


def blocks(page):
    text = read(page)
    return [
        Block(
            found[2],
            re.sub(f"(?m)^{found[1]}", "", found[3]),
            text.count("\n", 0, found.start()) + 1,
        )
        for found in FENCED.finditer(text)
    ]


def pipeline_blocks(page):
    """Those that run a speech recogniser in transformers, and so need torch and its weights."""
    return [block for block in blocks(page) if '"automatic-speech-recognition"' in block.code]


def commands(block):
    """A shell block's commands. Each has one line, unless a backslash continues it."""
    lines = (line.strip() for line in block.code.replace("\\\n", "").splitlines())
    return [line for line in lines if line and not line.startswith("#")]


def relative_links(page):
    prose = re.sub(r"`[^`]*`", "", FENCED.sub("", read(page)))
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose) if not re.match(r"\w+:", link)]


def anchors(page):
    """What GitHub makes of the headings."""
    headings = re.findall(r"^#+ (.*)$", FENCED.sub("", read(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
