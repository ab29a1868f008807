"""Train on a cluster of two worker processes on loopback, as docs/scale.md does."""

from pathlib import Path

from distributed import LocalCluster
from job_support import assert_equal, check_scores, train

# Each worker imports this file again.
if __name__ == "__main__":
    (shared := Path("shared")).mkdir()
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        model = train("--scheduler", cluster.scheduler_address, "--temp-dir", shared)
        tasks = set(cluster.scheduler.task_prefixes)
    assert {"tokenise", "sort_windows"} <= tasks, f"the cluster ran only {tasks}"
    check_scores(model)
    assert_equal(list(shared.iterdir()), [])
