"""Write the manual's JavaScript blocks to a folder as programs, beside the files that they name."""

import sys
import warnings
from pathlib import Path

import lmstore

sys.path.append(str(Path(__file__).resolve().parents[2] / "tests/support"))

from manual import PAGES, blocks
from stand_ins import provide


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", lmstore.ModelWarning)
    folder.mkdir()
    for page in PAGES:
        for block in blocks(page):
            if block.language == "js":
                provide(folder, block.code)
                name = f"{page.replace('/', '-')}-{block.line}.js"
                (folder / name).write_text(block.code, "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
