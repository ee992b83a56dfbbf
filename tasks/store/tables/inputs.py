"""The tables of the inputs as used."""

from tasks.store.declaration import MovedBook, NotVerified, TableSpec, TakenBack
from tasks.store.fields import (
    BOOK,
    INSTRUMENT,
    REPORTED,
    REPORTED_PARTS,
    RUN_DATE,
    date,
    json_text,
    money,
    number,
    text,
)
from tasks.store.overwriting import (
    NoFigures,
)

_INPUT_DATE = date("date", "The date of the input's row.")
_PRICES = (
    number("price", "The close that returns are taken from, adjusted if the file has that.", "as quoted"),
    number("close", "The close that positions are valued at.", "as quoted"),
)
_AMOUNTS = (
    number("quantity", "The position, if it is given as a quantity.", "shares or contracts"),
    money("value", "The position, if it is given as a constant exposure."),
)
_CONTENT = json_text("content", "The terms, or the overrides, limits or sensitivities of that date.")
_FOLLOWS_THE_FILES = NoFigures(changed_by="a run whose files differ, which keeps the row in `input_changes`")
_NAMES_CAUSES = NotVerified(because="it is read only to say why a figure differs")

INPUT_PRICES = TableSpec(
    name="input_prices",
    meaning="The prices as last used.",
    key_fields=(_INPUT_DATE, INSTRUMENT),
    other_fields=_PRICES,
    period="M",
    dated_by="date",
    overwrite=_FOLLOWS_THE_FILES,
    moved_book=MovedBook.HAS_NO_BOOK,
    taken_back=TakenBack.NEVER,
    verify=_NAMES_CAUSES,
    describes_runs=False,
)

INPUT_POSITIONS = TableSpec(
    name="input_positions",
    meaning="The positions as last used.",
    key_fields=(_INPUT_DATE, BOOK, INSTRUMENT),
    other_fields=_AMOUNTS,
    period="M",
    dated_by="date",
    overwrite=_FOLLOWS_THE_FILES,
    moved_book=MovedBook.ALL_ROWS,
    taken_back=TakenBack.NEVER,
    verify=_NAMES_CAUSES,
    describes_runs=False,
)

INPUT_PNL = TableSpec(
    name="input_pnl",
    meaning="The front office's P&L as last used.",
    key_fields=(_INPUT_DATE, BOOK),
    other_fields=(REPORTED, *REPORTED_PARTS),
    period="Y",
    dated_by="date",
    overwrite=_FOLLOWS_THE_FILES,
    moved_book=MovedBook.ALL_ROWS,
    taken_back=TakenBack.NEVER,
    verify=_NAMES_CAUSES,
    describes_runs=False,
)

INPUT_TERMS = TableSpec(
    name="input_terms",
    meaning="The instruments' terms and overrides as last used.",
    key_fields=(date("date", "1900-01-01 for the terms, and an override's own date."), INSTRUMENT),
    other_fields=(_CONTENT,),
    period="Y",
    dated_by="date",
    overwrite=_FOLLOWS_THE_FILES,
    moved_book=MovedBook.HAS_NO_BOOK,
    taken_back=TakenBack.NEVER,
    verify=_NAMES_CAUSES,
    describes_runs=False,
)

INPUT_LIMITS = TableSpec(
    name="input_limits",
    meaning="The limits as last used.",
    key_fields=(_INPUT_DATE, BOOK),
    other_fields=(_CONTENT,),
    period="Y",
    dated_by="date",
    overwrite=_FOLLOWS_THE_FILES,
    moved_book=MovedBook.ALL_ROWS,
    taken_back=TakenBack.NEVER,
    verify=_NAMES_CAUSES,
    describes_runs=False,
)

INPUT_SENSITIVITIES = TableSpec(
    name="input_sensitivities",
    meaning="The sensitivities as last used.",
    key_fields=(_INPUT_DATE, BOOK, INSTRUMENT),
    other_fields=(_CONTENT,),
    period="M",
    dated_by="date",
    overwrite=_FOLLOWS_THE_FILES,
    moved_book=MovedBook.ALL_ROWS,
    taken_back=TakenBack.NEVER,
    verify=_NAMES_CAUSES,
    describes_runs=False,
)

INPUT_CHANGES = TableSpec(
    name="input_changes",
    meaning="The rows of the `input_*` tables that a later run replaced. "
    "Only that table's columns are filled.",
    key_fields=(
        text("run_id", "The run that replaced the row."),
        text("input", "The row's table."),
        _INPUT_DATE,
        BOOK,
        INSTRUMENT,
    ),
    other_fields=(
        RUN_DATE,
        text("previous_run_id", "The run that had brought the row."),
        *_PRICES,
        *_AMOUNTS,
        REPORTED,
        *REPORTED_PARTS,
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
