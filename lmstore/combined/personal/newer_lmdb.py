"""Read a user's file that is in the format of LMDB 1.0.

Release 1.1.0 writes one where LMDB_DEFAULT_LIB_VERSION is 1. Its next change puts it in our format.
"""

import mmap
import os

from lmstore.combined.personal.pages import PageError

# Stands for the number of the last transaction. Nothing is ever appended to such a file.
NEWER_LMDB = -1

_MAGIC, _MAGIC_AT = b"\xde\xc0\xef\xbe\x03\0\0\0", 24


def is_newer_lmdb(descriptor: int) -> bool:
    return os.pread(descriptor, len(_MAGIC), _MAGIC_AT) == _MAGIC


def read_newer_values(
    descriptor: int, path: str
) -> tuple[int, dict[bytes, memoryview], memoryview]:
    """As `pages.read_values`, through liblmdb, once py-lmdb has checked every page."""
    import lmdb
    from lmdb.verify import VerifyError, verify

    try:
        if problems := verify(path, subdir=False):  # type: ignore[no-untyped-call]
            raise PageError(problems[0])
        with (
            lmdb.open(os.fsencode(path), subdir=False, readonly=True, lock=False) as environment,
            environment.begin() as transaction,
        ):
            values = {bytes(key): memoryview(value) for key, value in transaction.cursor()}
    except (lmdb.Error, VerifyError) as error:
        raise PageError(str(error)) from None
    return NEWER_LMDB, values, memoryview(mmap.mmap(descriptor, 0, prot=mmap.PROT_READ))
