"""The ``monoopt`` command."""

from problems.cli._main import main

__all__ = ["main"]
