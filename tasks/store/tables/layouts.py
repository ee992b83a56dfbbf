"""The table of how each input file was read."""

from tasks.store.declaration import MovedBook, NotVerified, TableSpec, TakenBack
from tasks.store.fields import RUN_DATE, RUN_ID, json_text, text
from tasks.store.overwriting import NoFigures

LAYOUTS = TableSpec(
    name="layouts",
    meaning="Each file's [layout](../files.md#a-layout-that-changes), when it was first read and whenever it "
    "was accepted anew.",
    key_fields=(
        RUN_ID,
        text("input", "The key of `[inputs]`."),
        json_text("source", "The path or the query, and its options."),
        text("file", "The file or the query."),
    ),
    other_fields=(
        RUN_DATE,
        json_text("layout", "The columns' titles and roles, the sheet, and the forms of dates and numbers."),
        json_text("books", "The books that it fed."),
    ),
    period="Y",
    dated_by="run_date",
    overwrite=NoFigures(changed_by="nothing: a later layout is another row"),
    moved_book=MovedBook.HAS_NO_BOOK,
    taken_back=TakenBack.NEVER,
    verify=NotVerified(because="it holds nothing that is computed"),
    describes_runs=True,
)
