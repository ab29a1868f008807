"""Install the wheel in dist/ with each extra alone, and run that extra's job.

Each extra for users gets a fresh environment at the newest versions, and one at the lowest that
pyproject.toml allows. Those for developers get only the first.
"""

import argparse
import json
import os
import signal
import subprocess
import sys
import tempfile
import textwrap
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from packaging.utils import canonicalize_name
from plan import BARE, PlanError, environments_of
from uv import find_uv_bin

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
JOB_SECONDS = 600
# Found before any thread starts, since two threads that first use sysconfig can race.
UV = find_uv_bin()


class CheckError(Exception):
    """An environment did not install, or its job failed."""


def uv(*arguments):
    done = subprocess.run([UV, *arguments], capture_output=True, text=True)
    if done.returncode:
        raise CheckError(done.stderr)
    return done.stdout


def install(environment, wheel, venv):
    """Make the environment in the folder `venv`, and return each package's version."""
    wanted = [str(wheel) if environment.extra == BARE else f"{wheel}[{environment.extra}]"]
    resolution = "highest"
    if environment.versions == "lowest":
        # Only what is named here is lowered. What those need in turn stays at its newest.
        wanted += map(str, environment.own + environment.core)
        resolution = "lowest-direct"
    uv("venv", "--no-project", "--python", sys.executable, venv)
    uv("pip", "install", "--python", venv, "--resolution", resolution, *wanted)
    listed = json.loads(uv("pip", "list", "--python", venv, "--format", "json"))
    return {canonicalize_name(each["name"]): each["version"] for each in listed}


def run_job(job, venv, folder):
    """Run a job in `folder`, where it can find only the packages and programs of `venv`."""
    variables = {name: text for name, text in os.environ.items() if not name.startswith("PYTHON")}
    variables |= {"PATH": str(venv / "bin"), "PYTHONPATH": f"{HERE}:{ROOT / 'tests/support'}"}
    # A job has the name of its library, so -P keeps the jobs' folder off sys.path.
    command = [venv / "bin/python", "-P", job]
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(
        command, cwd=folder, env=variables, text=True, process_group=0, **streams
    ) as process:
        try:
            output, _ = process.communicate(timeout=JOB_SECONDS)
        except subprocess.TimeoutExpired:
            # The job's own children, such as Dask's workers, must go too.
            os.killpg(process.pid, signal.SIGKILL)
            output = process.communicate()[0] + f"the job did not end in {JOB_SECONDS} s\n"
    if process.returncode:
        raise CheckError(f"{output}{job.name} ended with status {process.returncode}")


def check(environment, wheel):
    """Print a report on one environment, and return whether it passed."""
    started, installed = time.monotonic(), {}
    with tempfile.TemporaryDirectory() as scratch:
        venv, folder = Path(scratch, "venv"), Path(scratch, "work")
        folder.mkdir()
        try:
            installed = install(environment, wheel, venv)
            faults = environment.false_bounds(installed)
            run_job(environment.job, venv, folder)
        except CheckError as error:
            faults = [str(error)]
    heading = f"{environment}: {'FAILED' if faults else 'ok'} in {time.monotonic() - started:.0f} s"
    versions = " ".join(f"{name}=={version}" for name, version in installed.items())
    details = [*textwrap.wrap(versions, 96, break_on_hyphens=False), *faults]
    print(heading + "\n" + textwrap.indent("\n".join(details), "    ") + "\n", end="", flush=True)
    return not faults


def main():
    try:
        project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
        environments = environments_of(project)
    except PlanError as error:
        sys.exit(f"pyproject.toml: {error}")
    extras = list(dict.fromkeys(each.extra for each in environments))

    parser = argparse.ArgumentParser(prog="tests/extras/run", description=__doc__)
    parser.add_argument("extras", nargs="*", help=f"{', '.join(extras)} (default: all)")
    parser.add_argument("--versions", choices=["newest", "lowest"], help="(default: both)")
    arguments = parser.parse_args()
    if unknown := [extra for extra in arguments.extras if extra not in extras]:
        parser.error(f"there is no extra {unknown[0]}; choose from {', '.join(extras)}")
    chosen = [
        each
        for each in environments
        if each.extra in (arguments.extras or extras)
        and arguments.versions in (None, each.versions)
    ]
    if not chosen:
        parser.error("the extras for developers have no lowest versions")
    wheels = list(ROOT.glob("dist/lmstore-*.whl"))
    if len(wheels) != 1:
        sys.exit(f"dist/ must hold one wheel, and has {len(wheels)}; run tools/wheel")

    with tempfile.TemporaryDirectory() as cache, ThreadPoolExecutor(os.cpu_count()) as pool:
        # An older cache could hide a new release.
        os.environ["UV_CACHE_DIR"] = cache
        passed = list(pool.map(lambda environment: check(environment, wheels[0]), chosen))
    failed = [str(each) for each, ok in zip(chosen, passed, strict=True) if not ok]
    print(f"{sum(passed)} passed, {len(failed)} failed")
    if failed:
        sys.exit(f"failed: {'; '.join(failed)}")


if __name__ == "__main__":
    main()
