"""The P&L bases, and which of them count towards a book's exceptions."""

from collections.abc import Collection, Sequence

from tasks.regimes import regime_named

# From the purest to the one with the most fees and intraday trading in it.
BASES = ("hypothetical", "clean", "actual", "reported")

_STAND_IN = "hypothetical"


def counted_bases(configured: Sequence[str], regime: str | None, available: Collection[str]) -> list[str]:
    """The bases whose exceptions count under a regime, for a book that has P&L on the `available` ones.

    A regime may name its own in place of the `configured` ones. Hypothetical P&L stands in for a book that
    has none of them.
    """
    own = regime_named(regime).counted_pnl if regime else None
    wanted = configured if own is None else own
    return [basis for basis in wanted if basis in available] or [_STAND_IN]
