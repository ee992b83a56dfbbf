"""All that the later steps know of the inputs."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from riskmodels.numerics.arrays import Booleans
from tasks.assemble.absences import Absences
from tasks.assemble.as_used import AsUsed
from tasks.assemble.files_read import FilesRead
from tasks.inputs import InputKind
from tasks.portfolio.books import Book
from tasks.portfolio.front_office import FrontOffice
from tasks.portfolio.limits import Limits
from tasks.portfolio.market import CheckedPrices, Market
from tasks.quality.findings import Finding
from tasks.settings.business_days import BusinessDays
from tasks.validate.gate.judging import Judged
from tasks.validate.plain_inputs import PassedRows


@dataclass(frozen=True)
class RunInputs:
    """The inputs, laid out on the business days from the first price to well past the last."""

    files: FilesRead
    as_used: AsUsed
    absences: Absences
    days: BusinessDays
    prices: CheckedPrices
    market: Market
    needed: Booleans  # on which days each series' price enters a book, itself or as an exchange rate
    relevant: Booleans  # the same, or as a proxy or a node
    books: Mapping[str, Book]
    front_office: Mapping[str, FrontOffice]
    findings: Sequence[Finding]
    judged: Sequence[Judged]
    lists_options: bool  # among the instruments or the sensitivities, whether or not any is held
    first_priced: Mapping[str, int]  # of every series in the files
    shocked: Collection[str]  # the series that scenarios name
    limits: Limits
    plain: Mapping[InputKind, PassedRows]  # the inputs without a stage of their own, if they are configured
