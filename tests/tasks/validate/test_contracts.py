"""Bad terms, prices and market data touch just the books that rest on them, and name the row.

Faults that touch one contract each share a run, in which each has a book of its own beside the sound ones.
"""

import numpy as np
import pandas as pd
import pytest

from tasks.errors import ConfigError
from tests.support.desks import CURVES, FIRST, TODAY, bond, desks, forward, option, swap
from tests.support.firm import holding
from tests.support.flat_book import EVE, HISTORICAL

pytestmark = pytest.mark.slow


@pytest.fixture
def firm(tmp_path):
    books = {
        "rates": [(bond("bond"), 1e7), (swap("swap"), 1e6)],
        "fx": [(forward("forward"), 1e6)],
        "options": [(option("put"), -1000)],
        "shares": [("NASDAQ", 100)],
    }
    return desks(tmp_path, books, risk=HISTORICAL)


def terms_of(firm, name):
    return next(row for row in firm.instruments if row["instrument"] == name)


def troubled(firm, as_of=TODAY):
    rows = firm.table("summary", as_of=as_of)
    return dict(rows[rows["status"] != "ok"][["book", "status"]].to_numpy())


def message(firm, check):
    return " ".join(firm.table("data_quality", check=check)["message"])


def accept(day, name, action="accept", value=None):
    return {"date": day, "instrument": name, "action": action, "value": value, "reason": "checked"}


def copy_in_own_book(firm, name, number):
    """A book and the name of its copy of a contract. It holds the sound swap too."""
    book, copy = f"desk {number}", f"{name} {number}"
    quantity = next(row["quantity"] for row in firm.positions if row["instrument"] == name)
    firm.instruments.append(terms_of(firm, name) | {"instrument": copy})
    firm.positions += [holding(FIRST, book, copy, quantity), holding(FIRST, book, "swap", 1e6)]
    return book, copy


BAD_TERMS = [
    ("bond", {"curve": None}, "the curve of this bond is empty"),
    ("bond", {"curve": "USTT"}, "Did you mean 'UST'?"),
    ("bond", {"maturity": "soon"}, "is not a date"),
    ("bond", {"coupon": 225}, "Give it in percent"),
    ("bond", {"currency": "EUR"}, "the curve UST is of USD"),
    ("bond", {"day_count": "BUS/252"}, "Use one of ACT/ACT"),
    ("bond", {"frequency": 5}, "Use one of 1, 2"),
    ("bond", {"strike": 100}, "`strike` is no term of this bond"),
    ("bond", {"spread": "1.5"}, "Name a series"),
    ("bond", {"type": None}, "and no type"),
    ("swap", {"start": "2030-01-01"}, "starts no earlier than it matures"),
    ("forward", {"underlying": "SPX"}, "Name a currency pair"),
    ("forward", {"underlying": "GBPUSD"}, "no curve of GBP"),
    ("put", {"strike": 0}, "the strike is 0"),
    ("put", {"right": "both"}, "Use one of call, put"),
    ("put", {"volatility": "bond"}, "has no prices to value it from"),
    ("put", {"curve": "BUND"}, "the curve BUND is of EUR"),
]


@pytest.mark.quick
def test_bad_terms_withhold_their_book_until_they_are_mended(firm):
    cases = [(*copy_in_own_book(firm, name, number), *case) for number, (name, *case) in enumerate(BAD_TERMS)]
    sound = [dict(terms) for terms in firm.instruments]
    for _, name, change, _ in cases:
        terms_of(firm, name).update(change)
    run, statuses = firm.daily(TODAY), troubled(firm)
    assert run.outcome == "rejected" and set(statuses) == {book for book, *_ in cases}
    for row, (book, name, _, said) in enumerate(cases, start=6):
        place = f"instruments.csv, row {row}: {name}"
        assert statuses[book].startswith("withheld") and place in statuses[book] and said in statuses[book]
        assert any(place in line for line in run.rejections)

    firm.instruments = sound
    assert firm.daily(TODAY).outcome == "ok" and not troubled(firm)
    assert {name for _, name, *_ in cases} <= set(firm.table("valuations")["instrument"])


def test_a_day_that_turns_out_to_hold_an_option_has_one_official_model(firm):
    firm.settings["risk"] = HISTORICAL | {"option_model": "factor_evt"}
    put = firm.instruments.pop()
    firm.daily(TODAY)
    for strike in (0, 2250):
        firm.instruments[3:] = [put | {"strike": strike}]
        firm.daily(TODAY)
        assert set(firm.table("forecasts", book="options", official=True)["model"]) == {"factor_evt"}
    assert firm.row("summary", book="options")["model"] == "factor_evt" and not troubled(firm)


@pytest.mark.parametrize(("series", "book"), [("VIX", "options"), ("EURUSD", "fx"), ("BUND", "fx")])
def test_a_missing_series_withholds_what_is_valued_from_it(firm, series, book):
    firm.prices = firm.prices.drop(columns=[name for name in firm.prices if name.startswith(series)])
    firm.daily(TODAY)
    assert list(troubled(firm)) == [book] and series in message(firm, "no_prices")


def test_a_contract_is_held_by_quantity(firm):
    firm.positions[0] = holding(FIRST, "rates", "bond", value=1e7)
    firm.daily(TODAY)
    assert "positions.csv, row 2: bond is valued here, so give its `quantity`" in troubled(firm)["rates"]


def test_a_position_dated_after_its_maturity_flags_its_book(firm):
    terms_of(firm, "swap")["maturity"] = "2017-02-15"
    assert firm.daily(EVE).outcome == "ok"
    firm.positions += [holding(TODAY, "rates", name, 1e6) for name in ("bond", "swap")]
    firm.daily(TODAY)
    assert troubled(firm) == {"rates": "expired_position: rates 2017-03-01"}
    assert "positions.csv, row 8: swap is held on 2017-03-01, and matured on 2017-02-15" in message(
        firm, "expired_position"
    )


def test_an_impossible_price_flags_its_day_and_is_not_used(firm):
    impossible = [("put", 3000), ("put", -2), ("bond", 1.04), ("bond", 1040), ("bond", "oops")]
    days, cases = pd.to_datetime([EVE, TODAY, "2017-03-02"]), []
    for number, (original, price) in enumerate(impossible):
        sound, leeway = {"put": (30.0, 12), "bond": (104.0, 1)}[original]
        book, name = copy_in_own_book(firm, original, number)
        firm.prices[name] = pd.Series([sound, price, sound], days)
        cases.append((book, name, sound, leeway))
    firm.backfill(EVE, "2017-03-02")
    assert troubled(firm) == {book: f"bad_quote: {name} {TODAY}" for book, name, *_ in cases}
    assert not troubled(firm, "2017-03-02")
    for _, name, sound, leeway in cases:
        assert (
            "prices.csv, row 545" in firm.row("data_quality", check="bad_quote", instrument=name)["message"]
        )
        assert firm.row("valuations", as_of=TODAY, instrument=name)["price"] == pytest.approx(
            sound, abs=leeway
        )

    firm.overrides = [accept(TODAY, name, "replace", sound) for _, name, sound, _ in cases]
    firm.daily(TODAY, reason="a bad price")
    assert not troubled(firm)
    for _, name, sound, _ in cases:
        assert firm.row("valuations", as_of=TODAY, instrument=name)["price"] == pytest.approx(sound)


def test_an_option_under_its_intrinsic_value_is_out_of_bounds(firm):
    terms_of(firm, "put")["strike"] = 2600
    firm.prices["put"] = pd.Series(150.0, [pd.Timestamp(TODAY)])
    firm.daily(TODAY)
    assert "outside its no-arbitrage bounds of 19" in message(firm, "bad_quote") and list(troubled(firm)) == [
        "options"
    ]


def test_a_bonds_doubtful_prices(firm):
    doubtful = {
        "old_quote": {"2017-02-10": 104},
        "price_jump": {EVE: 104, TODAY: 110},
        "unmodelled_spread": {TODAY: 85},
    }
    books, names = {}, {}
    for number, (check, quotes) in enumerate(doubtful.items()):
        books[check], names[check] = copy_in_own_book(firm, "bond", number)
        firm.prices[names[check]] = pd.Series(quotes).rename(pd.Timestamp)
    firm.backfill(TODAY, "2017-03-02")
    assert all(troubled(firm)[book].startswith(check) for check, book in books.items())
    assert set(troubled(firm, "2017-03-02")) == {books["old_quote"], books["unmodelled_spread"]}
    firm.overrides = [accept(TODAY, names[check]) for check in ("price_jump", "unmodelled_spread")]
    firm.daily(TODAY, reason="checked")
    assert set(troubled(firm)) == {books["old_quote"]}


@pytest.mark.parametrize(
    ("changes", "book"),
    [
        ({"forward": {"strike": 110}}, "fx"),
        ({"put": {"strike": 22.5}}, "options"),
        ({"bond": {"coupon": 0.0225}, "swap": {"coupon": 0.02}}, "rates"),
    ],
)
def test_terms_that_seem_to_be_in_another_unit_flag_until_accepted(firm, changes, book):
    for name, change in changes.items():
        terms_of(firm, name).update(change)
    firm.daily(EVE)
    assert list(troubled(firm, EVE)) == [book] and "doubtful_unit" in troubled(firm, EVE)[book]
    firm.overrides = [accept(FIRST, name) for name in changes]
    firm.daily(TODAY)
    assert "doubtful_unit" not in troubled(firm).get(book, "")


def test_a_split_withholds_the_options_on_the_share(firm):
    firm.prices.loc[TODAY:, "SPX"] /= 2
    firm.overrides = [accept(TODAY, "SPX", "split", 2)]
    firm.backfill(EVE, TODAY)
    assert not troubled(firm, EVE) and "SPX splits on 2017-03-01" in troubled(firm)["options"]


def test_an_option_on_pence_or_on_a_future_follows_its_underlying(tmp_path):
    books = {
        name: [(option(f"on {name}", underlying=name, curve=None), 100)]
        for name in ("SPX", "pence", "future")
    }
    firm = desks(tmp_path, books, risk=HISTORICAL)
    firm.prices = firm.prices.assign(pence=firm.prices["SPX"], future=firm.prices["SPX"])
    firm.instruments += [
        {"instrument": "SPX", "currency": "USD"},
        {"instrument": "pence", "currency": "USX"},
        {"instrument": "future", "type": "future", "multiplier": 50},
    ]
    firm.daily(TODAY)
    value = firm.table("valuations").set_index("book")["value"]
    assert value["pence"] == pytest.approx(value["SPX"] / 100) and value["future"] > 1.05 * value["SPX"]
    assert troubled(firm) == {"future": "assumed_multiplier: on future 2017-01-03"}


def test_yields_of_zero_or_less_and_a_tenor_that_stands_still_are_no_fault(firm):
    firm.prices.loc["2016-06":, "UST 3M"] = 0.0
    firm.prices["UST 3M"] = firm.prices["UST 3M"].clip(upper=0.05)
    assert firm.daily(TODAY).outcome == "ok" and not troubled(firm)


@pytest.mark.parametrize(
    ("series", "times", "unit", "books"),
    [
        ("UST", 100, "percent", 3),
        ("UST", 0.01, "percent", 3),
        ("UST", 1, "fraction", 3),
        ("BUND", 1, "fraction", 1),
        ("VIX", 0.01, "percent", 1),
    ],
)
def test_a_curve_or_a_volatility_in_the_wrong_unit_withholds(firm, series, times, unit, books):
    firm.prices[[name for name in firm.prices if name.startswith(series)]] *= times
    firm.settings["curves"] = {
        name: curve | ({"unit": unit} if name == series else {}) for name, curve in CURVES.items()
    }
    firm.daily(TODAY)
    assert len(troubled(firm)) == books and all("far too" in status for status in troubled(firm).values())
    assert "prices.csv, row" in message(firm, "wrong_unit")


@pytest.mark.parametrize(
    ("cells", "value"), [("UST 10Y", 0.26), ("UST 10Y", 26.0), ("UST", 0.02), ("VIX", 125.0)]
)
def test_one_bad_print_of_a_factor_is_flagged_that_evening(firm, cells, value):
    firm.prices.loc[TODAY, [name for name in firm.prices if name.startswith(cells)]] = value
    firm.daily(TODAY, cut_off=TODAY)
    assert "options" in troubled(firm) and "shares" not in troubled(firm)


def test_the_doubling_of_the_vix_in_2018_is_no_fault(firm):
    terms_of(firm, "put").update(maturity="2018-06-15", strike=2700)
    firm.backfill("2018-02-05", "2018-02-07")
    assert set(firm.table("summary", book="options")["status"]) == {"ok"}


def test_a_tenor_that_goes_and_comes_back_makes_no_pnl_and_withholds_nothing(firm):
    terms_of(firm, "bond")["maturity"] = "2045-02-15"
    firm.prices["UST 30Y"] += 1
    firm.prices.loc["2017-01-10":"2017-02-14", "UST 30Y"] = np.nan
    firm.backfill(FIRST, TODAY)
    summary, pnl = firm.table("summary", book="rates"), firm.table("pnl", book="rates")
    is_gone = summary["as_of"].astype(str).between("2017-01-10", "2017-02-14")
    assert list(summary["status"]) == list(np.where(is_gone, "missing_tenor: curve UST 2017-01-10", "ok"))
    jumps = firm.table("valuations", instrument="bond")["value"].diff().abs()
    assert jumps.nlargest(2).min() > 5 * pnl["hypothetical"].abs().max()
    assert set(firm.table("data_quality")["check"]) == {"missing_tenor"}


def test_a_mistyped_node_is_reported(firm):
    nodes = CURVES["UST"]["nodes"] | {"30Y": "UST 30y"}
    firm.settings["curves"] = CURVES | {"UST": CURVES["UST"] | {"nodes": nodes}}
    firm.daily(TODAY)
    assert "Did you mean 'UST 30Y'?" in message(firm, "missing_tenor")


def test_a_curve_is_waited_for_then_carried_and_then_withheld_as_one_series(firm):
    firm.prices.loc["2017-02-21":, [name for name in firm.prices if "BUND" in name]] = np.nan
    assert "waits for the prices of" in " ".join(firm.daily(cut_off="2017-02-21").notes)
    firm.backfill("2017-02-21", TODAY)
    assert troubled(firm, "2017-02-21") == {"fx": "carried_price: curve BUND"}
    assert troubled(firm) == {"fx": "withheld: curve BUND has had no price for over 5 business days"}
    assert set(firm.table("data_quality")["instrument"].dropna()) == {"curve BUND"}


def test_a_frozen_curve_is_stale(firm):
    nodes = [name for name in firm.prices if "BUND" in name]
    firm.prices.loc["2017-02-15":, nodes] = firm.prices.loc["2017-02-15", nodes].to_numpy()
    firm.daily(TODAY)
    assert troubled(firm)["fx"].startswith("stale_price: curve BUND")


def test_a_daily_feed_of_contracts(firm):
    firm.instruments += [bond(f"B{number}", f"20{20 + number}-05-15") for number in range(12)]
    days = firm.days("2017-02-15", TODAY)
    cut, slip, late, roll = (
        [holding(day, book, f"B{number}", 1e6) for day in days for number in range(8)]
        for book in ("cut", "slip", "late", "roll")
    )
    slip[-1]["quantity"] = 1e9
    for number, row in enumerate(roll[-4:], 8):
        row["instrument"] = f"B{number}"
    firm.positions += late[:-8] + slip + roll + cut[:-3]
    firm.daily(TODAY)
    checks = {"cut": "short_snapshot", "slip": "position_jump", "late": "stale_positions"}
    assert troubled(firm) == {book: f"{check}: {book} {TODAY}" for book, check in checks.items()}


def test_a_revised_price_or_term_is_noticed(firm):
    firm.prices["bond"] = pd.Series([104.0, 104.2], pd.to_datetime([EVE, TODAY]))
    firm.daily(EVE)
    firm.prices.loc[EVE, "bond"], terms_of(firm, "put")["strike"] = 104.5, 2200
    firm.daily(TODAY)
    assert "price from 104 to 104.5" in message(firm, "revision") and "strike from 2250 to 2200" in message(
        firm, "revision"
    )


@pytest.mark.quick
@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"nodes": {"1.5M": "a"}}, "is no tenor"),
        ({"nodes": {"12M": "a", "1Y": "b"}}, "same length"),
        ({"currency": "$"}, "three capital"),
        ({"quote": "forward"}, "'par' or 'zero'"),
    ],
)
def test_a_curves_settings_are_checked(firm, change, said):
    firm.settings["curves"] = {"UST": CURVES["UST"] | change}
    with pytest.raises(ConfigError, match=said):
        firm.daily(TODAY)
