"""Problems that belong to no one fund."""

from collections import defaultdict
from collections.abc import Iterator

from navproof.checks.check import Fault
from navproof.checks.feeds import noted
from navproof.inputs.shared import SharedInputs
from warehouse.sources import nearest


def missing_funds(inputs: SharedInputs) -> Iterator[Fault]:
    for fund in inputs.configured_funds:
        if fund not in inputs.funds:
            text = f"The settings name the fund {fund}, but its data is missing."
            yield Fault(f"{text} {nearest(fund, inputs.funds)}", fund)


def alike_spellings(inputs: SharedInputs) -> Iterator[Fault]:
    spellings: dict[str, list[str]] = defaultdict(list)
    for fund in inputs.funds:
        spellings["".join(filter(str.isalnum, fund.casefold()))].append(fund)
    for funds in spellings.values():
        if len(funds) > 1:
            text = f"{' and '.join(map(repr, funds))} are taken to be different funds."
            yield Fault(f"{text} If they are one, correct the file.", funds[0])


def empty_files(inputs: SharedInputs) -> Iterator[Fault]:
    for note in inputs.file_notes:
        if note.code in ("empty", "only", "ignored-column"):
            yield Fault(f"{note.path}: {note.message}", note.path)


def market_notes(inputs: SharedInputs) -> Iterator[Fault]:
    return noted(inputs.market_notes)
