"""Have pytest load every test, and so each library that a test's file imports."""

from job_support import ROOT, output_of

flags = "--collect-only", "--quiet", "--numprocesses=0", "-p", "no:cacheprovider"
listed = output_of("pytest", *flags, ROOT / "tests")
assert "test_packaging.py::" in listed, listed
