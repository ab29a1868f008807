"""Train for a recogniser on prose that has numbers, as docs/prose.md does."""

from pathlib import Path

from job_support import ROOT, assert_equal, output_of

import lmstore

golden = Path(ROOT, "formats/golden")
flags = "--labels", golden / "labels.txt", "--language", "en"
output_of("lmstore", "train", golden / "prose.txt", *flags, "-o", "model.lms")
tokens = lmstore.open("model.lms").tokenize("The 3rd of 1,250, in 1984.")
expected = "THE THIRD OF ONE THOUSAND TWO HUNDRED AND FIFTY IN NINETEEN EIGHTY FOUR"
assert_equal(tokens, [expected.split()])
