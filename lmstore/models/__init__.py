"""Components that recipes combine, one kind a folder. See docs/architecture.md."""
