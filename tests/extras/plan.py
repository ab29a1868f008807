"""Work out from pyproject.toml which environments to check, and what each must hold."""

from dataclasses import dataclass
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

JOBS = Path(__file__).resolve().parent / "jobs"
# Stands for the install with no extra.
BARE = "bare"
# These promise no lowest versions. Any other extra is taken to be for users.
FOR_DEVELOPERS = {"benchmark", "fuzz", "lint", "test"}


class PlanError(Exception):
    """pyproject.toml has something that cannot be checked."""


@dataclass
class Environment:
    """One install. `own` is what its extra requires, and `core` what every install does."""

    extra: str
    versions: str
    own: list[Requirement]
    core: list[Requirement]

    def __str__(self):
        return f"{self.extra}, {self.versions}"

    @property
    def job(self):
        return JOBS / f"{self.extra}.py"

    def false_bounds(self, installed):
        """Describe each lowest bound that the versions in `installed` leave untried.

        An extra's libraries may need more of a core dependency than lmstore does, so the core's
        bounds are held to the bare install alone.
        """
        if self.versions != "lowest":
            return []
        return [
            f"{requirement} is a false bound: the lowest that installs is {version}"
            for requirement in (self.core if self.extra == BARE else self.own)
            if Version(version := installed[canonicalize_name(requirement.name)])
            != lowest_allowed(requirement)
        ]


def lowest_allowed(requirement):
    bounds = [each.version for each in requirement.specifier if each.operator in (">=", "==", "~=")]
    if not bounds:
        raise PlanError(f"{requirement} has no lowest version; give it one with >=")
    return max(Version(bound.removesuffix(".*")) for bound in bounds)


def environments_of(project):
    """List the environments for the table `project` of a pyproject.toml."""
    core, environments = _for_this_python(project["dependencies"]), []
    for extra, lines in {BARE: [], **project["optional-dependencies"]}.items():
        own = _for_this_python(lines)
        environments.append(newest := Environment(extra, "newest", own, core))
        if not newest.job.exists():
            raise PlanError(f"the extra {extra} has no job; write {newest.job}")
        if extra not in FOR_DEVELOPERS:
            for requirement in own + core:
                lowest_allowed(requirement)
            environments.append(Environment(extra, "lowest", own, core))
    return environments


def _for_this_python(lines):
    return [each for each in map(Requirement, lines) if not each.marker or each.marker.evaluate()]
