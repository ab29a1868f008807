"""Run the commands that tools/demo shows, on the text that it writes."""

import json
import re
import shlex
from pathlib import Path

from job_support import ROOT, assert_equal, output_of

output_of("python", ROOT / "tools/speeches.py", "demo")
# The script itself would compile lmstore again, into the clone's .venv.
shown = re.findall(r"^show (.*)", (ROOT / "tools/demo").read_text(), re.MULTILINE)
printed = {words[1]: output_of(*words) for words in map(shlex.split, shown)}
assert_equal(printed["predict"].split()[0], "union")

measured = json.loads(output_of("lmstore", "eval", "demo/speeches.lms", "demo/test.txt", "--json"))
lines = [line.split() for line in Path("demo/test.txt").read_text("utf-8").splitlines() if line]
assert_equal(measured["tokens"], sum(len(words) + 1 for words in lines))
# Far less text, or text that is split badly, would not reach this.
assert measured["tokens"] > 50_000 and measured["perplexity"] < 200, measured
