"""The `tailrun` command: its subcommands, the terminal's screens, a first project and the demo."""

from flows.cli.application import app, main

__all__ = ["app", "main"]
