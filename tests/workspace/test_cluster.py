"""Training on a scheduler and worker processes that these tests start on loopback."""

import os
import signal
import socket

import pytest
from distributed import Client, LocalCluster
from samples import arrays, run

import lmstore
from lmstore.counting import sorter
from lmstore.workspace import cluster as clusters


@pytest.fixture(scope="module")
def cluster():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as started:
        yield started


def test_the_same_arrays_though_a_worker_is_killed(cluster, real, trained, tmp_path, monkeypatch):
    expected = arrays(trained([real / "train.txt", real / "dev.txt"], 4, keep_counts=True).path)
    monkeypatch.setattr(sorter.Sorter, "block_rows", lambda self, expected=0: 8000)
    monkeypatch.setattr(sorter, "_MOST_RUNS", 8)
    monkeypatch.setattr(sorter, "_LEAST_RANGE_ROWS", 20_000)
    (tmp_path / "shared").mkdir()
    with Client(cluster, set_as_default=False) as client:
        victim, add_run = min(client.run(os.getpid).values()), sorter.Sorter.add_run

        def kill_midway(self, run):
            if len(self.runs) == 2 and victim in client.run(os.getpid).values():
                os.kill(victim, signal.SIGKILL)
            add_run(self, run)

        monkeypatch.setattr(sorter.Sorter, "add_run", kill_midway)
        options = {"scheduler": cluster.scheduler_address, "temp_dir": tmp_path / "shared"}
        model = trained([real / "train.txt", real / "dev.txt"], 4, keep_counts=True, **options)
        assert victim not in client.run(os.getpid).values()
    assert arrays(model.path) == expected
    assert {"tokenise", "sort_windows", "merge_into_one", "grow_branches"} <= set(
        cluster.scheduler.task_prefixes
    )
    assert not list((tmp_path / "shared").iterdir())


def test_a_workers_error_reaches_the_user(cluster, tmp_path):
    flags = "--scheduler", cluster.scheduler_address, "--temp-dir", tmp_path
    done = run("train", "-", "-o", tmp_path / "m.lms", *flags, stdin=b"ok\n" + b"x" * 5000)
    assert "stdin, line 2: a token is longer" in done.stderr
    assert not list(tmp_path.iterdir())


def test_no_scheduler_there(trained, monkeypatch):
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(lmstore.ClusterError, match="cannot reach"):
            trained(["a b"], scheduler=f"127.0.0.1:{reserved.getsockname()[1]}")


def test_no_workers_there(trained, monkeypatch):
    monkeypatch.setattr(clusters, "PATIENCE_SECONDS", 0.3)
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as empty,
        pytest.raises(lmstore.ClusterError, match="no workers"),
    ):
        trained(["a b"], scheduler=empty.scheduler_address)
