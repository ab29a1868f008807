"""Start the benchmark, and load the libraries that it imports only when a section runs."""

from importlib import import_module

from job_support import ROOT, output_of

assert "serving" in output_of("python", ROOT / "tools/benchmark", "--help")
for name in (
    "ctc_beam_decoder",
    "flashlight.lib.text.decoder.kenlm",
    "matplotlib.figure",
    "pocketsphinx",
    "pyctcdecode",
):
    import_module(name)
