"""Share classes of one portfolio, which should earn the same before fees."""

from collections.abc import Iterator

import numpy as np

from attribution.arrays import as_date, days
from attribution.reconciliation import fee_drag
from navproof.checks.check import Fault
from navproof.inputs.fund import FundInputs
from navproof.results.catalogue.values import ClassesDisagree, MainClassMissing

_APART = 0.003


def disagreeing_classes(inputs: FundInputs) -> Iterator[Fault]:
    """A hedged class earns something else by design."""
    own, main, terms = inputs.published.independent, inputs.main_class, inputs.terms
    if terms.class_of and not inputs.discloses and main is None:
        yield Fault(MainClassMissing(main_class=terms.class_of), "unknown")
    if own is None or main is None or terms.hedge:
        return
    dates = own.dates[own.dates >= own.dates[-1] - days(366)]
    if len(dates := dates[main.history.calendar.matching(dates, own.calendar) >= 0]) < 2:
        return
    span, length = (dates[:1], dates[-1:]), float((dates[-1] - dates[0]) / days(1))
    ours, theirs = (
        (1 + returns[0]) / (1 + fee_drag(fee, length)) - 1
        for returns, fee in (
            (own.over(*span), terms.expense_ratio_pct),
            (main.history.alongside(*span, own), main.expense_ratio_pct),
        )
    )
    if np.abs((1 + ours) / (1 + theirs) - 1) > _APART:
        yield Fault(
            ClassesDisagree(
                start=as_date(dates[0]),
                end=as_date(dates[-1]),
                own_return=ours,
                main_class=terms.class_of,
                main_return=theirs,
            )
        )
