"""Tell a forked process, which has its parent's pools of threads but none of the threads."""

import os
from functools import cache

_IMPORTING_PROCESS = os.getpid()
# Linux's PF_FORKNOEXEC, and the place of the flags after the program's name in /proc/self/stat.
_FORKED_FLAG, _FLAGS_FIELD = 0x40, 6


def is_forked() -> bool:
    return os.getpid() != _IMPORTING_PROCESS or _was_forked_before_import()


@cache
def _was_forked_before_import() -> bool:
    try:
        with open("/proc/self/stat", "rb") as file:
            return bool(int(file.read().rpartition(b")")[2].split()[_FLAGS_FIELD]) & _FORKED_FLAG)
    except OSError:
        return False
