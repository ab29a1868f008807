"""The command that hands out the C runtime."""

from typing import Any

from lmstore.cli.arguments import Arguments, add_command
from lmstore.cli.printing import say


def add_commands(commands: Any) -> None:
    """Add this module's commands, with their arguments, to the parser's `commands`."""
    parser = add_command(commands, runtime)
    parser.add_argument("folder", metavar="DIR", help="made if it does not exist")


def runtime(arguments: Arguments) -> None:
    """Write lmstore.h and lmstore.c, which serve models from C with no Python."""
    from lmstore.tasks.runtime import write_runtime

    say(f"wrote {' and '.join(write_runtime(arguments.folder))}")
