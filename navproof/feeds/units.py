"""Whether unmarked weights and returns are fractions or percent."""

import numpy as np

from warehouse.errors import Ask, FileError
from warehouse.series import Floats

EITHER_UNIT = [Ask("unit", ["percent", "fraction"])]


def weights_are_percent(sums: Floats, column: str) -> bool:
    """Judge from the sums of a file's snapshots."""
    near_one, near_hundred = ((np.abs(sums / whole - 1) <= 0.2).any() for whole in (1, 100))
    if near_hundred and not near_one:
        return True
    if (np.abs(sums) <= 3).all():
        return False
    cause = (
        "some snapshots sum to about 1 and others to about 100."
        if near_one and near_hundred
        else f"the weights of one date sum to {sums[np.abs(sums).argmax()]:g}, which is near "
        "neither 1 nor 100, so they could be fractions or percent."
    )
    raise FileError(cause, column=column, settle=EITHER_UNIT)


def refuse_percent_returns(median_size: float, lowest: float, column: str) -> None:
    if median_size > 0.3 or lowest < -1:
        sign = f"the lowest is {lowest:g}" if lowest < -1 else f"a typical one is {median_size:g}"
        raise FileError(
            f"these returns are probably percent ({sign}), but nothing says so.",
            column=column,
            settle=EITHER_UNIT,
        )
