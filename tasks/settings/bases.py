"""The P&L bases, and which of them count towards a book's exceptions."""

from collections.abc import Collection, Sequence

# From the purest to the one with the most fees and intraday trading in it.
BASES = ("hypothetical", "clean", "actual", "reported")
# Fees hide losses in reported P&L, so it is only ever shown.
COUNTABLE_BASES = ("hypothetical", "clean", "actual")

# MAR32.24 has the backtest use the same hypothetical P&L as the attribution test, which is `clean`.
_FRTB_BASES = ("hypothetical", "clean", "actual")
_STAND_IN = "hypothetical"


def counted_bases(configured: Sequence[str], regime: str | None, available: Collection[str]) -> list[str]:
    """The bases whose exceptions count under a regime, for a book that has P&L on the `available` ones.

    FRTB names its own, and the other regimes take `backtest.bases`. Hypothetical P&L stands in for a book
    that has none of them.
    """
    wanted = _FRTB_BASES if regime == "frtb" else configured
    return [basis for basis in wanted if basis in available] or [_STAND_IN]
