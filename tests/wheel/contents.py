"""Compare an sdist and a wheel with the files that git tracks. Run it from the top folder."""

import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path


def check(archive, missing, extra):
    if missing or extra:
        sys.exit(f"{archive} lacks {sorted(missing)}, and should not have {sorted(extra)}")


def main(sdist, wheel):
    tracked = set(subprocess.check_output(["git", "ls-files"], text=True).splitlines())

    with tarfile.open(sdist) as archive:
        found = {member.name.split("/", 1)[1] for member in archive if member.isfile()}
    built = {name for name in found if name.endswith((".so", ".pyc")) or "node_modules" in name}
    check(sdist, {name for name in tracked if not name.startswith(".")} - found, built)

    with zipfile.ZipFile(wheel) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/")]
        (licence,) = (archive.read(name) for name in names if name.endswith("licenses/LICENSE"))
    assert licence == Path("LICENSE").read_bytes()
    # A compiled module stands for its source.
    found = {name.split(".")[0] + ".pyx" if name.endswith(".so") else name for name in names}
    found = {name for name in found if ".dist-info/" not in name}
    wanted = {name for name in tracked if name.startswith("lmstore/") and not name.endswith(".pxd")}
    wanted.add("lmstore/_cython_support.pyx")
    check(wheel, wanted - found, found - wanted)
    print(f"{sdist} and {Path(wheel).name} are complete")


if __name__ == "__main__":
    main(*sys.argv[1:])
