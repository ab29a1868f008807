"""Find the clips of a folder in LibriSpeech's form."""

import sys
from pathlib import Path
from typing import NamedTuple

# Each line of these is a clip's name and its words. The clip lies beside the file.
TRANSCRIPTS = ("*.trans.txt", "references.txt")


class Clip(NamedTuple):
    path: Path
    reference: str


def clips_in(folder: Path, part: str) -> list[Clip]:
    """Those of every folder whose name starts with `part`, each chapter's in their order."""
    listings = [
        path
        for subset in folder.glob(f"{part}*/")
        for name in TRANSCRIPTS
        for path in subset.rglob(name)
    ]
    clips = []
    for listing in listings:
        for line in filter(str.strip, listing.read_text("utf-8").splitlines()):
            name, *words = line.split()
            clips.append(Clip(listing.with_name(f"{name}.flac"), " ".join(words)))
            if not clips[-1].path.exists():
                sys.exit(f"{listing} lists {name}, but there is no {name}.flac beside it")
    if not clips:
        sys.exit(f"{folder}/{part}* has no clips listed in {' or '.join(TRANSCRIPTS)}")
    return sorted(clips)


def chapter(name: str) -> str:
    """A clip's name is speaker-chapter-number."""
    return name.rpartition("-")[0]
