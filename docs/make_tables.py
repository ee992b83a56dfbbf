"""Writes docs/tables.md from the tables' declarations: `make docs`."""

from pathlib import Path

from tasks.store import TABLES

_INTRODUCTION = """\
# Tables

Every column of the [output folder](outputs.md). Those in **bold** make up their table's key.

<!-- Made by `make docs` from the declarations in tasks/store. Edit those, and not this page. -->
"""


def tables_page():
    lines = [_INTRODUCTION, "| table | holds |", "|---|---|"]
    lines += [f"| [`{name}`](#{name}) | {spec.meaning} |" for name, spec in TABLES.items()]
    for name, spec in TABLES.items():
        filing = f"A file for each {'month' if spec.period == 'M' else 'year'} of `{spec.dated_by}`."
        lines += ["", f"## {name}", "", filing, "", "| column | unit | meaning |", "|---|---|---|"]
        for field in spec.fields:
            column = f"**`{field.name}`**" if field.name in spec.key else f"`{field.name}`"
            lines.append(f"| {column} | {field.unit} | {field.meaning} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("tables.md").write_text(tables_page())
