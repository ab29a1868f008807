"""Build KenLM's binary files with its own program."""

import subprocess

from samples import program

FORMS = {
    "probing": "probing",
    "rest": "-p 1.2 probing",
    "trie": "trie",
    "quantised": "-q 8 -b 5 trie",
    "compressed": "-a 255 trie",
    "little compressed": "-a 3 trie",
    "both": "-q 4 -a 22 trie",
}


def build_binary(arpa, form, *flags):
    """Rest costs come from a model of each lower order, which must lie beside it as N.arpa."""
    output = arpa.with_name("".join([form, *flags]) + ".binary")
    lower = " ".join(sorted(path.name for path in arpa.parent.glob("[0-9].arpa")))
    flags += ("-r", lower) if form == "rest" else ()
    command = [program("build_binary"), *flags, *FORMS[form].split(), arpa, output]
    subprocess.run(command, check=True, capture_output=True, cwd=arpa.parent)
    return output


def write_arpas(text, folder, order):
    """The model to build from, and those of its lower orders."""
    import lmstore

    for lower in range(1, order):
        lmstore.train(text, folder / f"{lower}.arpa", lower)
    # KenLM wants a true unigram model here, and we write an empty second order.
    unigrams = (folder / "1.arpa").read_text("utf-8")
    unigrams = unigrams.replace("ngram 2=0\n", "").replace("\\2-grams:\n\n", "")
    (folder / "1.arpa").write_text(unigrams, "utf-8")
    lmstore.train(text, folder / "m.arpa", order)
    return folder / "m.arpa"
