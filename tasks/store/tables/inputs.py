"""The tables of the inputs as used. They follow from the declarations in `tasks/inputs`."""

from tasks.inputs import INPUTS, InputKind
from tasks.inputs.declaration import InColumns, Kept
from tasks.store.declaration import MovedBook, NotVerified, TableSpec, TakenBack
from tasks.store.fields import BOOK, INSTRUMENT, RUN_DATE, Field, date, json_text, number, text
from tasks.store.overwriting import NoFigures

_KEY_FIELDS = {"date": date("date", "The date of the input's row."), "book": BOOK, "instrument": INSTRUMENT}
_CONTENT = json_text("content", "A list of the input's rows with this key, each with its other cells.")
_NAMES_CAUSES = NotVerified(because="it is read only to say why a figure differs")


def table_keeping(kind: InputKind) -> TableSpec:
    kept = kind.kept
    assert isinstance(kept, Kept)
    return TableSpec(
        name=kept.table,
        meaning=kept.meaning,
        key_fields=tuple(_KEY_FIELDS[name] for name in kept.key),
        other_fields=_own_columns(kind) or (_CONTENT,),
        period=kept.filed_by,
        dated_by="date",
        overwrite=NoFigures(changed_by="a run whose files differ, which keeps the row in `input_changes`"),
        moved_book=MovedBook.ALL_ROWS if "book" in kept.key else MovedBook.HAS_NO_BOOK,
        taken_back=TakenBack.NEVER,
        verify=_NAMES_CAUSES,
        describes_runs=False,
    )


def _own_columns(kind: InputKind) -> tuple[Field, ...]:
    if not (isinstance(kind.kept, Kept) and isinstance(kind.kept.cells, InColumns)):
        return ()
    return tuple(
        number(name, kind.schema[name].meaning, unit) for name, unit in kind.kept.cells.units.items()
    )


_INPUT_CHANGES = TableSpec(
    name="input_changes",
    meaning="The rows of the `input_*` tables that a later run replaced. "
    "Only that table's columns are filled.",
    key_fields=(
        text("run_id", "The run that replaced the row."),
        text("input", "The row's table."),
        *_KEY_FIELDS.values(),
    ),
    other_fields=(
        RUN_DATE,
        text("previous_run_id", "The run that had brought the row."),
        *(field for kind in INPUTS.values() for field in _own_columns(kind)),
        _CONTENT,
    ),
    period="M",
    dated_by="run_date",
    overwrite=NoFigures(changed_by="nothing"),
    moved_book=MovedBook.ALL_ROWS,
    taken_back=TakenBack.NEVER,
    verify=_NAMES_CAUSES,
    describes_runs=True,
)

INPUT_TABLES = (
    *(table_keeping(kind) for kind in INPUTS.values() if isinstance(kind.kept, Kept)),
    _INPUT_CHANGES,
)
