"""What no check could tell from a real change. The manual's list is made from this one.

Each entry is only for rows that no run has seen, since any other can be set against the record, and only for
the figures of the books that rest on those rows.
"""

from collections.abc import Callable
from dataclasses import dataclass

from tasks.inputs import LIMITS, OVERRIDES, PNL, POSITIONS, PRICES, SENSITIVITIES, InputKind
from tasks.inputs.pnl import PNL_COLUMNS
from tests.support.hunt import firm
from tests.support.hunt.breaks import Break
from tests.support.hunt.record import Record

_PLAUSIBLE_TIMES = 3
_ORDINARY_DEVIATIONS = 4
_PLAUSIBLE_CHANGE_OF_LIMIT = 50


@dataclass(frozen=True, kw_only=True)
class Unnoticeable:
    name: str
    what: str
    because: str
    inputs: tuple[InputKind, ...]
    # Given the record of the unbroken run: those of a break's lost and gained rows that it accounts for.
    explains: Callable[[Break, Record], list[dict]]
    example: str
    # The figures that it may change are of these days.
    first_day: str = firm.TONIGHT
    last_day: str = firm.NEXT_WEEK


def _a_trade(made, sound):
    """The rows of one position, which may be a whole ladder, if they keep their size or just one is gone."""
    lost, gained = made.rows_lost, made.rows_gained
    if _holds_only_tonight(made):
        # The desks before the one in which it begins are missing altogether, and are no trade.
        lost = [row for row in lost if row["date"] == firm.TONIGHT and row["book"] == lost[-1]["book"]]
    if len({(row["book"], row["instrument"], row.get("factor")) for row in lost}) != 1:
        return []
    held = [row for row in _sound_rows_tonight(made) if row["book"] == lost[0]["book"]]
    if not gained:
        return lost if len(lost) == 1 < len(held) else []
    if [(row.keys(), _sizes(row)) for row in gained] != [(row.keys(), _sizes(row)) for row in lost]:
        return []
    if made.source.kind is SENSITIVITIES:
        is_plausible = all(row["factor"] in firm.FACTORS_BY_MEASURE[row["measure"]] for row in gained)
    else:
        is_plausible = firm.exposure_of(gained[0]) <= _PLAUSIBLE_TIMES * sum(map(firm.exposure_of, held))
    return lost + gained if is_plausible else []


def _holds_only_tonight(made):
    """Whether it has lost all its earlier snapshots, as a file may that is overwritten each evening."""
    earlier = [row for row in made.rows_lost if row.get("date", firm.TONIGHT) < firm.TONIGHT]
    has_snapshots = made.source.kind in (POSITIONS, SENSITIVITIES) and not made.rows_gained
    return has_snapshots and len(earlier) == len(made.source.rows_until(firm.YESTERDAY))


def _sizes(row):
    return {column: abs(cell) for column, cell in row.items() if not isinstance(cell, str)}


def _a_day_without_trading(made, sound):
    is_a_repeat = made.kind == "stalled" and made.detail.startswith("repeats")
    return made.rows_lost if is_a_repeat and len(made.rows_lost) <= 2 else []


def _an_ordinary_price(made, sound):
    if not len(made.rows_lost) == len(made.rows_gained) == 1 or _is_cut_within_a_line(made):
        return []
    (right,), (wrong,) = made.rows_lost, made.rows_gained
    if wrong.keys() != right.keys() or wrong["instrument"] != right["instrument"]:
        return []
    moves = [firm.deviations_moved(wrong["instrument"], wrong[name]) for name in _sizes(wrong)]
    return [right] if max(moves) <= _ORDINARY_DEVIATIONS else []


def _days_without_a_quote(made, sound):
    """The bond's lost rows, if any that come in their place are empty or have yesterday's price."""
    if {row["instrument"] for row in made.rows_lost} != {"BOND"} or _is_cut_within_a_line(made):
        return []
    rows = made.source.rows
    last_quotes = set(rows["price"][rows["date"] == firm.YESTERDAY])
    instead = {row["price"] for row in made.rows_gained if row.get("instrument") == "BOND" and "price" in row}
    return made.rows_lost if instead <= last_quotes else []


def _a_first_quote(made, sound):
    return [row for row in made.rows_gained if row.get("instrument") == "PUT"]


def _a_dropped_tenor(made, sound):
    """The lost rows of a tenor that is the only one that its curve lacks, and not its longest."""
    lost = {row["instrument"] for row in made.rows_lost}
    dropped = {tenor for tenors in firm.TENORS for tenor in tenors[:-1] if lost & set(tenors) == {tenor}}
    return [row for row in made.rows_lost if row["instrument"] in dropped and not made.rows_gained]


def _an_ordinary_pnl(made, sound):
    if made.kind == "stalled" or _is_cut_within_a_line(made):
        return []
    sent = {row.get("book"): row for row in made.rows_gained if "reported" in row}

    def error_in(row):
        return sum(abs(sent[row["book"]].get(column, 0) - row[column]) for column in PNL_COLUMNS)

    return [
        row for row in made.rows_lost if row["book"] in sent and error_in(row) <= sound.var_of(row["book"])
    ]


def _a_decision_not_sent(made, sound):
    """The lost rows, unless one has come for the same book or instrument."""
    column = "book" if made.source.kind is LIMITS else "instrument"
    sent = {row.get(column) for row in made.rows_gained}
    return [row for row in made.rows_lost if row[column] not in sent and None not in sent]


def _another_limit(made, sound):
    if not len(made.rows_lost) == len(made.rows_gained) == 1:
        return []
    (right,), (wrong,) = made.rows_lost, made.rows_gained
    is_plausible = wrong.keys() == right.keys() and all(
        1 / _PLAUSIBLE_CHANGE_OF_LIMIT < wrong[name] / right[name] < _PLAUSIBLE_CHANGE_OF_LIMIT
        for name in _sizes(right)
    )
    return [right, wrong] if is_plausible else []


def _is_cut_within_a_line(made):
    return made.kind == "cut_short" and made.detail.endswith("bytes")


def _sound_rows_tonight(made):
    rows = made.source.rows
    return [row.dropna().to_dict() for _, row in rows[rows["date"] == firm.TONIGHT].iterrows()]


UNNOTICEABLE = (
    Unnoticeable(
        name="a plausible trade",
        what="One new position, sensitivity or ladder has the wrong sign, names another instrument, factor "
        "or desk, or one row is left out. It is of a size that the desk might hold.",
        because="The desk may have reversed, switched, handed over or closed that position.",
        inputs=(POSITIONS, SENSITIVITIES),
        explains=_a_trade,
        example="sign_turned:ledger:quantity:2025-09-19,firm/macro,FORWARD:x-1",
    ),
    Unnoticeable(
        name="a day without trading",
        what="A desk's new positions are those of the day before, and no more than two of them used to "
        "change daily.",
        because="It may not have traded.",
        inputs=(POSITIONS,),
        explains=_a_day_without_trading,
        example="stalled:ledger:repeats_firm/macro",
    ),
    Unnoticeable(
        name="a price move of ordinary size",
        what="One new price is wrong, and within four usual daily moves of the one before, as when it "
        "repeats that one while the rest of its file moves.",
        because="The market may have closed there.",
        inputs=(PRICES,),
        explains=_an_ordinary_price,
        example="stalled:markets:repeats_CREDIT",
    ),
    Unnoticeable(
        name="an option's first own price",
        what="A new price or override is filed under an option that has had no price, and is within its "
        "no-arbitrage bounds.",
        because="There is none before it, and an option's own volatility may be far from its series'.",
        inputs=(PRICES, OVERRIDES),
        explains=_a_first_quote,
        example="name_swapped:quotes:instrument:2025-09-19,BOND:to_PUT",
    ),
    Unnoticeable(
        name="a few days without a quote",
        what="A contract's own price does not come, or the last one comes again, for up to five business "
        "days.",
        because="It may not have traded.",
        inputs=(PRICES,),
        explains=_days_without_a_quote,
        example="cut_short:quotes:last_1_rows",
        last_day=firm.DAYS[firm.DAYS.index(firm.YESTERDAY) + 5],
    ),
    Unnoticeable(
        name="a tenor that has been dropped",
        what="One of a curve's shorter tenors stays away. Its first day is flagged and alerted, and after "
        "that only the contracts that the other tenors do not reach.",
        because="Publishers drop a tenor for years, and the curve is then rightly drawn through the others.",
        inputs=(PRICES,),
        explains=_a_dropped_tenor,
        example="stalled:yields:USD_2Y",
        first_day=firm.TOMORROW,
    ),
    Unnoticeable(
        name="a P&L of ordinary size",
        what="A book's reported P&L of the day, or a part of it, is wrong by less than its VaR.",
        because="Trading, fees and reserves make differences of that size, and no other input has them.",
        inputs=(PNL,),
        explains=_an_ordinary_pnl,
        example="scaled:pnl:fees:2025-09-19,firm/options:x0.01",
    ),
    Unnoticeable(
        name="a decision that was not sent",
        what="A new limit or override does not come.",
        because="Nothing says that one is due. The limit before it, or the vendor's price, stays in force.",
        inputs=(LIMITS, OVERRIDES),
        explains=_a_decision_not_sent,
        example="cut_short:limits:last_1_rows",
    ),
    Unnoticeable(
        name="another plausible limit",
        what="One new limit is valid and of a plausible size, and is not the one that was meant.",
        because="Whoever sets them may have decided so.",
        inputs=(LIMITS,),
        explains=_another_limit,
        example="name_swapped:limits:measure:2025-09-19,firm/macro:to_crash",
    ),
)


def excuse_for(made, unnoticed, sound):
    """The entry for the first change that a break made unnoticed, if each of them has one.

    A row under a wrong name may need two: one where it is missed, and one where it arrives.
    """
    changes_history = any(row.get("date", "") < firm.TONIGHT for row in made.rows_lost + made.rows_gained)
    if changes_history and not _holds_only_tonight(made):
        return None
    books = {
        entry: set().union(*map(firm.books_resting_on, entry.explains(made, sound)))
        for entry in UNNOTICEABLE
        if made.source.kind in entry.inputs
    }

    def entry_for(change):
        in_force = (entry for entry in books if entry.first_day <= str(change.day) <= entry.last_day)
        return next((entry for entry in in_force if change.book in books[entry]), None)

    entries = list(map(entry_for, unnoticed))
    return entries[0] if all(entries) else None
