"""The page on the output tables and their columns."""

from docs.pages.markdown import page, table
from tasks.store import TABLES
from tasks.store.declaration import Verified
from tasks.store.overwriting import NoFigures


def tables_page():
    # The summary is the place to start.
    tables = {"summary": TABLES["summary"]} | TABLES
    lines = table(
        ("table", "holds"), [(f"[`{name}`](#{name})", spec.meaning) for name, spec in tables.items()]
    )
    for name, spec in tables.items():
        rows = [
            (
                f"**`{field.name}`**" if field.name in spec.key else f"`{field.name}`",
                field.unit,
                field.meaning,
            )
            for field in spec.fields
        ]
        lines += ["", f"## {name}", "", _how_it_is_kept(spec), *table(("column", "unit", "meaning"), rows)]
    introduction = (
        "Every column of the [output folder](../outputs.md). Those in **bold** make up their table's key."
    )
    return page("Tables", introduction, "tasks/store/tables", lines)


def _how_it_is_kept(spec):
    sentences = [f"A file for each {'month' if spec.period == 'M' else 'year'} of `{spec.dated_by}`."]
    if isinstance(spec.overwrite, NoFigures):
        sentences.append(f"A row is changed by {spec.overwrite.changed_by}.")
    if isinstance(spec.verify, Verified):
        sentences.append(f"`verify` compares {', '.join(f'`{name}`' for name in spec.verify.columns)}.")
    else:
        sentences.append(f"`verify` leaves it out, since {spec.verify.because}.")
    return " ".join(sentences)
