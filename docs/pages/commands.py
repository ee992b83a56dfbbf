"""The page on the commands and their flags."""

import inspect

import typer

from docs.pages.markdown import page, table
from flows.cli import app


def commands_page():
    commands, lines = typer.main.get_command(app).commands, []
    lines += table(
        ("command", "does"),
        [(f"[`{name}`](#tailrun-{name})", own.help.partition("\n")[0]) for name, own in commands.items()],
    )
    for name, command in commands.items():
        rows = [
            (f"`{_written(parameter)}`", parameter.help or "")
            for parameter in command.params
            if not parameter.hidden
        ]
        lines += ["", f"## tailrun {name}", "", inspect.cleandoc(command.help)]
        lines += table(("argument", "meaning"), rows) if rows else ()
    introduction = (
        "`tailrun COMMAND --help` prints the same. [Operations](../operations.md#exit-codes) has the exit "
        "codes."
    )
    return page("Commands", introduction, "flows/cli/commands", lines)


def _written(parameter):
    if parameter.param_type_name == "argument":
        return parameter.metavar or parameter.name.upper()
    return parameter.opts[0] + ("" if parameter.is_flag else f" {parameter.metavar or 'VALUE'}")
