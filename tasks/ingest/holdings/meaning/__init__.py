"""Refuses to add lines up, or to take them for long, where a column that is not read may say otherwise.

Such a column is told by its content: lines that would count as one differ in it. Where nothing would be
combined, and it cannot be told from a sector, the file is read and the column is flagged.
"""

from tasks.ingest.holdings.meaning.lines import SoundLines
from tasks.ingest.holdings.meaning.of_holdings import check_holdings_are_long, check_lots
from tasks.ingest.holdings.meaning.of_trades import check_trades

__all__ = ["SoundLines", "check_holdings_are_long", "check_lots", "check_trades"]
