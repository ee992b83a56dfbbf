"""A firm whose names look like code, and whose books are withheld, empty or late."""

from tests.support.firm import Firm, holding, market

NAMES = ["<b>x</b>", "</script>", "{{7*7}}", "[red]"]
MODEL = "<i>%{y}&amp;"
DAY = "2008-10-01"


def awkward_firm(folder):
    prices = market().rename(columns={"NASDAQ": NAMES[0]})
    for turn, name in enumerate(NAMES[1:]):
        prices[name] = prices["SP500"] * (turn + 2)
    # A name with a slash makes a parent, and so `</script>` is a child of `<`.
    positions = [holding("2008-09-22", name, name, value=1e6) for name in NAMES]
    positions += [
        holding("2008-09-22", "broken", "SP500", value=1e6),
        holding("2008-09-30", "broken", "NOWHERE", value=1e6),
        holding("2008-09-22", "empty", "SP500", value=0),
    ]
    firm = Firm(
        folder,
        positions,
        prices,
        risk={"model": "hs", "challengers": [MODEL], "window": 250, "horizons": [1]},
        models={MODEL: {"base": "hs", "window": 100}},
        capital={"regimes": []},
        limits={"[red]": 1000},
        report={"enabled": True},
    )
    firm.pnl = [{"date": "2008-09-23", "book": "{{7*7}}", "reported": 12.5}]
    return firm
