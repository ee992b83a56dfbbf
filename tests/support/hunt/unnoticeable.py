"""What no check could tell from a real change. The manual's list is made from this one.

Each entry is only for rows that no run has seen, since any other can be set against the record, and only for
the figures of the books that rest on those rows.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from tasks.inputs import LIMITS, OVERRIDES, PNL, POSITIONS, PRICES, SENSITIVITIES, InputKind
from tasks.inputs.pnl import PNL_COLUMNS
from tests.support.hunt import firm
from tests.support.hunt.breaks import Break
from tests.support.hunt.record import Record

_PLAUSIBLE_TIMES = 3
_ORDINARY_DEVIATIONS = 4


@dataclass(frozen=True, kw_only=True)
class Unnoticeable:
    name: str
    what: str
    because: str
    inputs: tuple[InputKind, ...]
    fits: Callable[[Break, Record], bool]  # given the record of the unbroken run
    example: str
    last_day: str = firm.NEXT_WEEK  # of the figures that it may change


def _is_a_trade(made, sound):
    if len(made.rows_lost) > 1 or len(made.rows_gained) > 1 or _is_out_of_scale(made):
        return False
    held = [row for row in _sound_rows_tonight(made) if row["book"] in _books_of(made.rows_lost)]
    if len(held) < 2 and not made.rows_gained:
        return False
    if made.source.kind is SENSITIVITIES:
        return all(_is_a_plausible_sensitivity(row, held) for row in made.rows_gained)
    most = _PLAUSIBLE_TIMES * sum(map(firm.exposure_of, held))
    return all(firm.exposure_of(row) <= most for row in made.rows_gained)


def _is_a_plausible_sensitivity(row, held):
    most = _PLAUSIBLE_TIMES * max(abs(other["value"]) for other in held)
    return row["factor"] in firm.FACTORS_BY_MEASURE[row["measure"]] and abs(row["value"]) <= most


def _is_out_of_scale(made):
    """Whether an amount is a fiftieth of the sound one or less, or fifty times it or more."""
    return any(
        not 1 / 50 < abs(gained[column] / lost[column]) < 50
        for lost, gained in zip(made.rows_lost, made.rows_gained, strict=False)
        for column in ("quantity", "value", "limit", "warning")
        if column in lost and column in gained
    )


def _is_an_ordinary_price(made, sound):
    if not len(made.rows_lost) == len(made.rows_gained) == 1:
        return False
    (right,), (wrong,) = made.rows_lost, made.rows_gained
    most = _ORDINARY_DEVIATIONS * firm.usual_move(right["instrument"])
    is_of_same_series = wrong.keys() == right.keys() and wrong["instrument"] == right["instrument"]
    columns = [column for column in ("price", "close") if column in right]
    return is_of_same_series and all(abs(wrong[column] - right[column]) <= most for column in columns)


def _is_a_day_without_a_quote(made, sound):
    return not made.rows_gained and {row["instrument"] for row in made.rows_lost} == {"BOND"}


def _is_an_ordinary_pnl(made, sound):
    right, wrong = ({row["book"]: row for row in rows} for rows in (made.rows_lost, made.rows_gained))
    if right.keys() != wrong.keys() or made.kind == "stalled":
        return False
    return all(
        sum(abs(wrong[book].get(column, 0) - right[book][column]) for column in PNL_COLUMNS)
        <= sound.var_of(book)
        for book in right
    )


def _is_a_decision_not_sent(made, sound):
    return not made.rows_gained


def _is_another_decision(made, sound):
    is_whole = all("limit" in row for row in made.rows_gained) or made.source.kind is OVERRIDES
    return len(made.rows_gained) == 1 and is_whole and not _is_out_of_scale(made)


def _sound_rows_tonight(made):
    rows = made.source.rows
    return [row.dropna().to_dict() for _, row in rows[rows["date"] == firm.TONIGHT].iterrows()]


def _books_of(rows):
    return {row["book"] for row in rows}


UNNOTICEABLE = (
    Unnoticeable(
        name="a plausible trade",
        what="One new row of positions or sensitivities has the wrong sign, names another instrument, factor "
        "or desk, or is left out. It is of a size that the desk might hold.",
        because="The desk may have reversed, switched, handed over or closed that position.",
        inputs=(POSITIONS, SENSITIVITIES),
        fits=_is_a_trade,
        example="sign_turned:ledger:quantity:2025-09-19,firm/macro,FORWARD:x-1",
    ),
    Unnoticeable(
        name="a day without trading",
        what="The new positions are those of the day before, under the new date.",
        because="The desks may not have traded.",
        inputs=(POSITIONS,),
        fits=lambda made, sound: made.kind == "stalled" and made.detail.startswith("repeats"),
        example="stalled:ledger:repeats_tonight",
    ),
    Unnoticeable(
        name="a price move of ordinary size",
        what="One new price is wrong by no more than four of its usual daily moves, as when it loses its "
        "last digits or repeats the one before.",
        because="The market may have closed there.",
        inputs=(PRICES,),
        fits=_is_an_ordinary_price,
        example="cut_short:markets:last_2_bytes",
    ),
    Unnoticeable(
        name="a few days without a quote",
        what="A contract's own price does not come, for up to five business days.",
        because="It may not have traded. Its curve and its spread still move its value.",
        inputs=(PRICES,),
        fits=_is_a_day_without_a_quote,
        example="cut_short:quotes:last_1_rows",
        last_day=firm.DAYS[firm.DAYS.index(firm.YESTERDAY) + 5],
    ),
    Unnoticeable(
        name="a P&L of ordinary size",
        what="The day's reported P&L, or a part of it, is wrong by less than the book's VaR.",
        because="Trading, fees and reserves make differences of that size, and no other input has them.",
        inputs=(PNL,),
        fits=_is_an_ordinary_pnl,
        example="scaled:pnl:fees:2025-09-19,firm/options:x0.01",
    ),
    Unnoticeable(
        name="a decision that was not sent",
        what="A new limit or override does not come.",
        because="Nothing says that one is due. The limit before it, or the vendor's price, stays in force.",
        inputs=(LIMITS, OVERRIDES),
        fits=_is_a_decision_not_sent,
        example="cut_short:limits:last_1_rows",
    ),
    Unnoticeable(
        name="another plausible decision",
        what="One new limit or override is valid and of a plausible size, and is not the one that was meant.",
        because="Whoever sets them may have decided so.",
        inputs=(LIMITS, OVERRIDES),
        fits=_is_another_decision,
        example="name_swapped:limits:book:2025-09-19,firm/macro:to_firm/rates",
    ),
)


def excuse_for(made, unnoticed, sound):
    """The entry that covers a break and each of the changes that it made unnoticed, if there is one."""
    rows = made.rows_lost + made.rows_gained
    if not rows or any(row.get("date", "") < firm.TONIGHT for row in rows):
        return None
    books = set().union(*map(firm.books_resting_on, rows))
    for entry in UNNOTICEABLE:
        first, last = map(date.fromisoformat, (firm.TONIGHT, entry.last_day))
        covers_all = all(change.book in books and first <= change.day <= last for change in unnoticed)
        if made.source.kind in entry.inputs and covers_all and entry.fits(made, sound):
            return entry
    return None
