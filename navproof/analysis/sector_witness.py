"""The weights by segment that a NAV implies, beside those that the fund discloses."""

from dataclasses import replace

import numpy as np

from attribution.arrays import AttributionError, days
from attribution.intervals import margin
from attribution.periods import UNCLASSIFIED, Periods
from navproof.errors import UsageError
from navproof.inputs.bases import estimated
from navproof.inputs.fund import FundInputs, Stored
from screening.evidence import SegmentWeights

_EXPLAINED = 0.75
"""Holdings that explain this much of the NAV's moves against the index need no second witness."""
_MOST_UNCLASSIFIED = 0.05


def implied_weights(inputs: FundInputs, disclosed: Periods) -> SegmentWeights | None:
    """Averages over the last year that both cover."""
    navs, positions = inputs.published.independent, inputs.positions
    if navs is None or positions is None or inputs.terms.category in ("bond", "money-market"):
        return None
    disclosed = disclosed.window(disclosed.ends[-1] - days(365), None)
    if disclosed.coverage()["unclassified"] > _MOST_UNCLASSIFIED:
        return None
    fund, benchmark = disclosed.returns()
    published = navs.alongside(disclosed.starts, disclosed.ends)
    if (known := ~np.isnan(published)).any() and disclosed.unassigned is None:
        missed, active = (np.var((published - each)[known]) for each in (fund, benchmark))
        if missed <= (1 - _EXPLAINED) * active:
            return SegmentWeights([], *np.zeros((3, 0)))
    terms = inputs.terms.model_copy(update={"by": inputs.terms.by[:1], "segment_indices": {}})
    blind = replace(inputs, terms=terms, positions=replace(positions, holdings=Stored("", None)))
    try:
        implied = estimated(blind).periods.window(disclosed.ends[0], disclosed.ends[-1])
        disclosed = disclosed.window(implied.ends[0], implied.ends[-1])
    except (AttributionError, UsageError):
        return None
    assert implied.errors is not None
    top, own = implied.levels[0], disclosed.levels[0]
    stated = dict(zip(own.paths, own.fund.weight.mean(axis=0), strict=True))
    shared = [at for at, path in enumerate(top.paths) if path[0] != UNCLASSIFIED]
    return SegmentWeights(
        [top.paths[at][0] for at in shared],
        np.array([stated.get(top.paths[at], 0.0) for at in shared]),
        top.fund.weight.mean(axis=0)[shared],
        margin(implied.errors.mean(axis=1))[shared],
    )
