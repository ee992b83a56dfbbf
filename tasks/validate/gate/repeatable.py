"""Which of the user's expectations give a row the same verdict, whatever rows come after it.

A row that fails touches the figures of its day. If later rows could change that, a backfill would differ from
the daily runs, and one book's rows could withhold another's.
"""

from typing import Any

from tasks.errors import ConfigError
from tasks.ingest.suites import UserSuite

# The kinds that judge a row by its own cells. One that Great Expectations adds is refused until it is here.
_BY_ITS_OWN_CELLS = (
    "expect_column_pair_values_",
    "expect_column_value_lengths_",
    "expect_column_values_to_be_between",
    "expect_column_values_to_be_dateutil_parseable",
    "expect_column_values_to_be_in_set",
    "expect_column_values_to_be_in_type_list",
    "expect_column_values_to_be_json_parseable",
    "expect_column_values_to_be_null",
    "expect_column_values_to_be_of_type",
    "expect_column_values_to_match_",
    "expect_column_values_to_not_be_in_set",
    "expect_column_values_to_not_be_null",
    "expect_column_values_to_not_match_",
    "expect_multicolumn_sum_to_equal",
    "expect_multicolumn_values_to_be_equal",
    "expect_select_column_values_to_be_unique_within_record",
)
_UNIQUE = ("expect_column_values_to_be_unique", "expect_compound_columns_to_be_unique")


def require_repeatable(suite: UserSuite) -> None:
    """Raise `ConfigError` if a day's verdict could depend on later rows. An undated input has none."""
    if "date" not in suite.input.schema.names:
        return
    for expectation in suite.expectations:
        if _blames_rows(expectation["type"]) and (fault := _fault(expectation)):
            raise ConfigError(f"{suite.file}: {expectation['type']} is not repeatable: {fault}.")


def _blames_rows(kind: str) -> bool:
    """Whether a kind of expectation names the rows that fail. Just those take `mostly`."""
    from great_expectations.exceptions import ExpectationNotFoundError
    from great_expectations.expectations.registry import get_expectation_impl

    try:
        return "mostly" in get_expectation_impl(kind).__fields__
    except ExpectationNotFoundError:
        # Running it says so.
        return False


def _fault(expectation: dict[str, Any]) -> str | None:
    kind = expectation["type"]
    arguments = expectation["kwargs"]
    if arguments.get("mostly") not in (None, 1):
        return (
            "with `mostly`, later rows decide whether a day's row fails. Take `mostly` out. To be told of "
            'such rows without withholding their books, set "severity" to "warning" or "info"'
        )
    if kind in _UNIQUE:
        is_within_a_day = "date" in (arguments.get("column_list") or [arguments.get("column")])
        remedy = "Use expect_compound_columns_to_be_unique, with `date` among its columns"
        return None if is_within_a_day else f"a later row could make an earlier day's fail. {remedy}"
    if kind.startswith(_BY_ITS_OWN_CELLS):
        return None
    return (
        "it judges a row by the others, and so a day by later ones. Use fixed bounds, as "
        "expect_column_values_to_be_between does"
    )
