"""The screens. To add one, write its module and list it here."""

from screening.findings import Screen
from screening.screens import (
    change,
    doubt,
    holdings,
    losses,
    pumping,
    records,
    smoothing,
    stale,
    unrelated,
)

SCREENS: tuple[Screen, ...] = (
    doubt.DOUBT_RATIO,
    smoothing.SMOOTHING,
    losses.DISCONTINUITY,
    losses.BIAS_RATIO,
    stale.STALE_NAV,
    pumping.PUMPING,
    holdings.RETURN_GAP,
    records.RESTATEMENTS,
    unrelated.UNRELATED,
    change.CHANGE,
    holdings.FOLLOWS_HOLDINGS,
    holdings.UNMOVED_PRICES,
    holdings.SECTOR_WEIGHTS,
)
