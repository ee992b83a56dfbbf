"""The page on the inputs and their columns."""

from docs.pages.markdown import page, table
from tasks.inputs import INPUTS, INSTRUMENTS
from tasks.inputs.declaration import KeptWith


def inputs_page():
    lines = table(
        ("input", "holds"), [(f"[`{name}`](#{name})", kind.meaning) for name, kind in INPUTS.items()]
    )
    for name, kind in INPUTS.items():
        columns = [
            (
                f"**`{column.name}`**" if column.is_required else f"`{column.name}`",
                column.holds.value,
                column.meaning,
            )
            for column in kind.schema.columns
        ]
        lines += ["", f"## {name}", "", _about_input(kind), *table(("column", "holds", "meaning"), columns)]
        lines += ["", *(f"- {fact}" for fact in _treatment_of_input(kind))]
    introduction = "The columns of every [input](../inputs.md). Those in **bold** are required."
    return page("Inputs", introduction, "tasks/inputs", lines)


def _about_input(kind):
    sentences = [kind.meaning, f"See [the guide](../{kind.guide})."]
    if kind.schema.one_of:
        sentences.append(f"Each row has either `{'` or `'.join(kind.schema.one_of)}`.")
    if kind is INSTRUMENTS:
        sentences.append("Contracts have [more columns](instruments.md#terms).")
    return " ".join(sentences)


def _treatment_of_input(kind):
    yield f"A row that fails a check {kind.checks.touches.value}."
    can = "can" if kind.user_suites else "cannot"
    yield f"[Your own suites](../suites.md#your-own-suites) {can} judge it."
    kept = kind.kept.kind.kept if isinstance(kind.kept, KeptWith) else kind.kept
    yield f"It is kept in [`{kept.table}`](tables.md#{kept.table}). A revised row touches {kept.reach.value}."
    if kept.may_come_late:
        yield "A row that comes late is taken in, and is no revision."
