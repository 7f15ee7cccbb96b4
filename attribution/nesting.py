"""Nested decisions, from the top down: each level is measured against its parent."""

from dataclasses import replace

import numpy as np

from attribution.arrays import Floats
from attribution.brinson import Decisions, within_parent
from attribution.linking import carino
from attribution.methods import weigh
from attribution.periods import Periods


def _lower_effects(periods: Periods) -> list[dict[str, Floats]]:
    found = []
    for parent, level in zip(periods.levels, periods.levels[1:], strict=False):
        place = {path: at for at, path in enumerate(parent.paths)}
        parent_of = np.array([place[path[:-1]] for path in level.paths])
        sides = parent.fund, parent.benchmark
        found.append(within_parent(level.fund, level.benchmark, sides, parent_of))
    return found


def with_lower_levels(periods: Periods, top: Decisions) -> Decisions:
    """What the top level sees as selection is in part the allocation of the levels below."""
    if len(periods.levels) == 1:
        return top
    roots, effects = periods.levels[0].paths, dict(top.effects)
    for level, lower in zip(periods.levels[1:], _lower_effects(periods), strict=True):
        under = np.array([[path[:1] == root for root in roots] for path in level.paths])
        moved = lower["allocation"] @ under
        effects["allocation"] = effects["allocation"] + moved
        effects["selection"] = effects["selection"] - moved
    return replace(top, effects=effects)


def level_effects(periods: Periods, scale: Floats | None) -> list[dict[str, Floats]]:
    """Each level's linked allocation by segment, and the last one's selection.

    Without a `scale` they are geometric, as Morningstar has them: each is divided by one plus the
    benchmark's return and all the effects above it.
    """
    top, lower = periods.decisions(), _lower_effects(periods)
    base = 1 + top.local[1]
    found: list[dict[str, Floats]] = []
    for depth, effects in enumerate([top.effects, *lower]):
        found.append({})
        for name in ("allocation", "selection")[: 1 + (depth == len(lower))]:
            total = effects[name].sum(axis=1)
            own = carino(total / base, 0 * base) / base if scale is None else scale
            found[-1][name], base = weigh(own, effects[name]), base + total
    return found
