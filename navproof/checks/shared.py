"""Problems that belong to no one fund."""

from collections import defaultdict
from collections.abc import Iterator

from navproof.checks.check import Fault
from navproof.checks.feeds import noted
from navproof.feeds import continuity
from navproof.inputs.shared import SharedInputs
from navproof.results.catalogue.feeds import AlikeSpellings, FileWarning, FundWithoutData
from navproof.workspace.sources import nearest


def missing_funds(inputs: SharedInputs) -> Iterator[Fault]:
    for fund in inputs.configured_funds:
        if fund not in inputs.funds:
            yield Fault(FundWithoutData(fund=fund, suggestion=nearest(fund, inputs.funds)), fund)


def alike_spellings(inputs: SharedInputs) -> Iterator[Fault]:
    spellings: dict[str, list[str]] = defaultdict(list)
    for fund in inputs.funds:
        spellings[continuity.plain_code(fund)].append(fund)
    for funds in spellings.values():
        if len(funds) > 1:
            yield Fault(AlikeSpellings(funds=funds), funds[0])


def empty_files(inputs: SharedInputs) -> Iterator[Fault]:
    for note in inputs.file_notes:
        if note.code in ("empty", "only", "ignored-column"):
            yield Fault(FileWarning(path=note.path, text=note.message), note.path)
        elif note.code in continuity.CODES:
            yield Fault(FileWarning(path=note.path, text=note.message), note.path, code=note.code)


def market_notes(inputs: SharedInputs) -> Iterator[Fault]:
    return noted(inputs.market_notes)
