"""Start each linter that .ci/run uses. It lints the clone with them itself."""

from job_support import output_of

for tool in ("ruff", "mypy", "cython-lint", "lint-imports"):
    assert "usage:" in output_of(tool, "--help").lower(), tool
