"""Read and write other toolkits' formats: ARPA, KenLM, Sphinx, OpenFst and count files."""
