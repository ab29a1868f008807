"""Run the commands that tools/demo shows, on the text that it writes."""

import json
import re
import shlex
from pathlib import Path

from job_support import ROOT, assert_equal, output_of

output_of("python", ROOT / "tools/speeches.py", "--raw", "demo")
# The script itself would compile lmstore again, into the clone's .venv.
shown = re.findall(r"^show (.*)", (ROOT / "tools/demo").read_text(), re.MULTILINE)
printed = {words[1]: output_of(*words) for words in map(shlex.split, shown)}
assert_equal(printed["predict"].split()[0], "Union")

measured = json.loads(output_of("lmstore", "eval", "demo/speeches.lms", "demo/test.txt", "--json"))
words = len(Path("demo/test.txt").read_text("utf-8").split())
# Punctuation and the sentences' ends are tokens too.
assert 1.05 * words < measured["tokens"] < 1.25 * words, (words, measured)
# Far less text, or text that is split badly, would not reach this.
assert measured["tokens"] > 50_000 and measured["perplexity"] < 200, measured
