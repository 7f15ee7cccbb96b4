"""The screens. To add one, write its module and list it here."""

from screening.findings import Screen
from screening.screens import doubt, losses, pumping, records, smoothing, stale

SCREENS: tuple[Screen, ...] = (
    doubt.DOUBT_RATIO,
    smoothing.SMOOTHING,
    losses.DISCONTINUITY,
    losses.BIAS_RATIO,
    stale.STALE_NAV,
    pumping.PUMPING,
    records.RETURN_GAP,
    records.RESTATEMENTS,
)
