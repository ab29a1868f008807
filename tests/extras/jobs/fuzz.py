"""Run the parsers' fuzzer for a second."""

import subprocess

from job_support import ROOT

command = ["python", ROOT / "tools/fuzz.py", "--seconds", "1"]
done = subprocess.run(command, capture_output=True, text=True, errors="replace")
assert done.returncode == 0 and "DONE" in done.stderr, done.stderr
