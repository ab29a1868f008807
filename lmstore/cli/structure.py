"""The commands about recipes and word classes."""

import tomllib
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import lmstore
from lmstore.cli.arguments import Arguments, add_command, add_model
from lmstore.cli.printing import print_table
from lmstore.errors import check_choice
from lmstore.output import check_target, writing
from lmstore.recipes.built_in import built_in_recipes
from lmstore.tasks.open import as_model
from lmstore.tokens.special import unspell


def add_commands(commands: Any) -> None:
    """Add this module's commands, with their arguments, to the parser's `commands`."""
    parser = add_command(commands, recipes)
    parser.add_argument("name", metavar="NAME", nargs="?", help="the recipe to print")

    parser = add_command(commands, classes)
    add_model(parser)
    parser.add_argument("-o", "--output", metavar="FILE", default="-", help="default: stdout")
    shown = parser.add_mutually_exclusive_group()
    shown.add_argument("--soft", action="store_true", help="word, class and share, for every class")
    shown.add_argument("--show", action="store_true", help="each class's most frequent words")
    shown.add_argument(
        "--similar", metavar="WORD", help="the words most like this one, in any model"
    )
    parser.add_argument(
        "-k", "--top", metavar="N", type=int, default=10, help="words to list (default: 10)"
    )
    parser.add_argument(
        "--among",
        metavar="N",
        type=int,
        default=4000,
        help="frequent words to compare with (default: 4000)",
    )
    parser.add_argument("--component", metavar="NAME", help="whose classes (default: the first's)")


def recipes(arguments: Arguments) -> None:
    """List the built-in recipes, or print one to start your own from."""
    known = built_in_recipes()
    if arguments.name is None:
        print_table((name, tomllib.loads(text)["description"]) for name, text in known.items())
        return
    check_choice("the recipe", arguments.name, known)
    print(known[arguments.name], end="")


def classes(arguments: Arguments) -> None:
    """Write a model's word classes (word, tab, class), show them, or find similar words."""
    check_target(arguments.output, [arguments.model])
    with writing(arguments.output) as out:
        out.writelines(unspell(line + "\n") for line in _class_lines(arguments))


def _class_lines(arguments: Arguments) -> Iterator[str]:
    if arguments.similar is not None:
        model = as_model(arguments.model)
        for word, loss in lmstore.similar_words(
            model, arguments.similar, arguments.top, arguments.among
        ):
            yield f"{word}\t{loss:.2f}"
        return
    members = defaultdict(list)
    for word, shares in lmstore.classes(arguments.model, arguments.component).items():
        if arguments.soft:
            yield from (f"{word}\t{name}\t{share:.4f}" for name, share in shares.items())
        elif arguments.show:
            members[next(iter(shares))].append(word)
        else:
            yield f"{word}\t{next(iter(shares))}"
    for name, words in members.items():
        yield f"{name}\t{len(words)}\t{' '.join(words[: arguments.top])}"
