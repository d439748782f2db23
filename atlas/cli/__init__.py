"""The ``windatlas`` command: arguments, progress and messages, and no logic."""

from atlas.cli._app import main

__all__ = ["main"]
