"""The largest input that is read. Past a limit a file is refused before it can exhaust memory."""

from dataclasses import dataclass

from tasks.ingest.faults import Fault


@dataclass(frozen=True)
class Limit:
    """The most of something that one file may have."""

    most: int
    unit: str

    def check(self, found: int) -> None:
        if found > self.most:
            raise Fault(
                f"is over the limit of {self.most:,} {self.unit}. Check that it is the right file; "
                "if so, split it into several and name them with a glob."
            )


FILE_BYTES = Limit(2 * 1024**3, "bytes")
UNPACKED_BYTES = Limit(2 * 1024**3, "bytes once unpacked")
LINE_BYTES = Limit(4 * 1024**2, "bytes in a line")
ROWS = Limit(50_000_000, "rows")
COLUMNS = Limit(20_000, "columns")
CELLS = Limit(250_000_000, "cells")
WORKBOOK_CELLS = Limit(20_000_000, "cells in a sheet, counted up to its last filled row and column")
