"""Run tasks on a Dask cluster whose workers share a folder with this machine."""

import os
import shutil
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any, TypeVar

from lmstore.errors import ClusterError, OptionError, file_errors
from lmstore.messages import Option

T = TypeVar("T")
R = TypeVar("R")

CONNECT_SECONDS = 10
# How long a cluster may have no worker before the run gives up.
PATIENCE_SECONDS = 60


class Cluster:
    def __init__(self, client: Any, address: str, folder: str) -> None:
        self._client, self.address, self.folder = client, address, folder

    def threads(self) -> int:
        """Wait for a worker, if there is none."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (count := sum(self._client.nthreads().values())):
            if time.monotonic() > deadline:
                raise ClusterError(f"the cluster at {self.address} has no workers; start some")
            time.sleep(0.2)
        return count

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """Dask runs a dead worker's tasks again, so a task may only write files of its own."""
        pending: deque[Any] = deque()
        ahead = 2 * self.threads()
        for item in items:
            pending.append(self._client.submit(function, _Opaque(item), pure=False))
            if len(pending) > ahead:
                yield self._result(pending.popleft())
        while pending:
            yield self._result(pending.popleft())

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        while True:
            try:
                return future.result(timeout=2)
            except TimeoutError:
                self.threads()
            except KilledWorker:
                raise ClusterError(
                    "one task killed several workers; give them more memory, or lower "
                    + Option("memory")
                ) from None
            except FutureCancelledError:
                raise ClusterError(f"lost the scheduler at {self.address}") from None


class _Opaque:
    """Keeps Dask from taking an argument apart in search of futures. It unpickles as itself."""

    def __init__(self, value: object) -> None:
        self.value = value

    def __reduce__(self) -> tuple[Any, ...]:
        return _itself, (self.value,)


def _itself(value: T) -> T:
    return value


@contextmanager
def connected(address: str, shared_folder: str) -> Iterator[Cluster]:
    """The run's own folder inside the shared one goes with the block, whatever workers left."""
    try:
        from distributed import Client
    except ImportError:
        raise OptionError(
            Option("scheduler") + " needs Dask: install lmstore with the extra `dask`"
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        with file_errors("write scratch files in", shared_folder):
            folder = tempfile.mkdtemp(prefix="lmstore-", dir=os.path.abspath(shared_folder))
        try:
            cluster = Cluster(client, address, folder)
            cluster.threads()
            _check_workers(client, folder)
            yield cluster
        finally:
            client.close()
            shutil.rmtree(folder, ignore_errors=True)


def _check_workers(client: Any, folder: str) -> None:
    """Both probes are the standard library's, so they run on a worker that lacks lmstore."""
    for worker, found in client.run(version, "lmstore", on_error="return").items():
        if found != version("lmstore"):
            raise ClusterError(f"install lmstore {version('lmstore')} on the worker {worker}")
    for worker, usable in client.run(os.access, folder, os.R_OK | os.W_OK).items():
        if not usable:
            raise ClusterError(
                f"the worker {worker} cannot write in {folder}; "
                + Option("temp_dir")
                + " must be a folder that every worker has at the same path, as the same user"
            )
