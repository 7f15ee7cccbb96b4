"""From a long table of segments or securities to checked periods."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from attribution.arrays import (
    AttributionDataError,
    AttributionError,
    Dates,
    Floats,
    Ints,
    Mask,
    days_of,
    sum_by,
)
from attribution.calendar import period_starts
from attribution.choices import Basis
from attribution.currencies import Hedges
from attribution.pairing import side_by_side
from attribution.periods import (
    CASH_SECURITY,
    CASH_SEGMENT,
    QUOTED_IN,
    UNCLASSIFIED,
    Labels,
    Periods,
    Positions,
    near_one,
)

_FIGURES = ("portfolio_weight", "portfolio_return", "benchmark_weight", "benchmark_return")


def periods_of(frame: pd.DataFrame, by: Sequence[str] = ("segment",)) -> Periods:
    """Check `frame` and roll it up by each of the columns `by`, the first at the top."""
    _check_shape(frame, by)
    period, ends = _dates(frame["date"])
    columns = dict.fromkeys([*by, *(c for c in ("segment", "security") if c in frame)])
    labels = {column: _labels(frame[column]) for column in columns}
    if "security" in labels:
        labels.update({c: _with_cash(labels[c], labels["security"]) for c in by if c != "security"})

    def place(rows: Mask) -> str:
        row = int(rows.argmax())
        names = (f"{c} {found.names[found.codes[row]]!r}" for c, found in labels.items())
        return f"{ends[period[row]]}, {', '.join(names)}"

    keys = ["security"] if "security" in labels else list(labels)
    if (repeated := _repeated(period, len(ends), [labels[key] for key in keys])) is not None:
        raise AttributionError(
            f"{place(repeated)}: this is a duplicate of an earlier row. Keep one."
        )
    fund, benchmark = (
        _side(frame, side, period, ends, labels, place) for side in ("portfolio", "benchmark")
    )
    hedges = None
    if "currency_return" in frame:
        (fund, benchmark), hedges = _in_currencies(frame, (fund, benchmark), place)
    periods = side_by_side((fund, benchmark), period_starts(ends), ends, by, hedges)
    levels = list(periods.levels)
    if keys == list(by[:1]) and "security" not in labels:
        given = np.full(levels[0].fund.weight.shape, np.nan)
        column = np.argsort(np.argsort(np.array(labels[by[0]].names, dtype=object)))
        stated = _numbers(frame, "benchmark_return", place)
        given[period, column[labels[by[0]].codes]] = np.where(np.isinf(stated), np.nan, stated)
        if hedges:
            premiums = hedges.premiums[period, fund.labels[QUOTED_IN].codes]
            given[period, column[labels[by[0]].codes]] += premiums
        levels[0] = replace(levels[0], given=given)
    basis = Basis.HOLDINGS if "security" in labels else Basis.SEGMENTS
    return replace(periods, levels=tuple(levels), basis=basis)


def _in_currencies(
    frame: pd.DataFrame, sides: tuple[Positions, Positions], place: Callable[[Mask], str]
) -> tuple[list[Positions], Hedges]:
    """Forwards that do not add up to zero are taken to be against the base currency."""
    if "currency" not in frame:
        raise AttributionError("The column currency_return needs a column currency beside it.")
    labels, period = _labels(frame["currency"]), sides[0].period
    optional = ("forward_premium", "portfolio_forward", "benchmark_forward")
    moves = _numbers(frame, "currency_return", place)
    if (missing := ~np.isfinite(moves)).any():
        raise AttributionError(
            f"{place(missing)}: currency_return is missing. Write 0 for the base."
        )
    rows = [moves] + [
        np.nan_to_num(_numbers(frame, name, place)) if name in frame else 0 * moves
        for name in optional
    ]
    tables = np.zeros((4, sides[0].count, len(labels.names) + 1))
    tables[:2, period, labels.codes] = rows[:2]
    if (differs := (tables[:2, period, labels.codes] != rows[:2]).any(axis=0)).any():
        raise AttributionError(f"{place(differs)}: its currency has two returns or premiums.")
    for at in (2, 3):
        np.add.at(tables[at], (period, labels.codes), rows[at])
    base = int((~tables[:2].any(axis=(0, 1))).argmax())
    hedges = Hedges([*labels.names, "Base"], base, tables[0], tables[1], tables[2:], np.zeros(1))
    return [
        replace(
            side,
            labels={**side.labels, QUOTED_IN: labels},
            exchanged=(side.weight + side.earned) * moves,
        )
        for side in sides
    ], hedges


def _check_shape(frame: pd.DataFrame, by: Sequence[str]) -> None:
    if not by or len(set(by)) < len(by):
        raise AttributionError("Name each classification once, and at least one.")
    if missing := [column for column in ("date", *by, *_FIGURES) if column not in frame]:
        raise AttributionError(
            f"The table has no column {', '.join(missing)}. "
            f"It has {', '.join(map(str, frame.columns))}."
        )
    if frame.empty:
        raise AttributionError("The table has no rows, so the window is empty.")
    if "fund" in frame and frame["fund"].nunique() > 1:
        raise AttributionError("The table holds several funds. Attribute one at a time.")


def _factorize(column: "pd.Series[Any]") -> tuple[Ints, Any]:
    """Codes and distinct values. Hashing the bare objects is several times as fast as pandas'."""
    if isinstance(column.array, pd.arrays.StringArray):
        return pd.factorize(np.asarray(column.array))
    return pd.factorize(column)


def _dates(column: "pd.Series[Any]") -> tuple[Ints, Dates]:
    codes, distinct = _factorize(column)
    if codes.min() < 0:
        raise AttributionError(f"Row {column.index[int(codes.argmin())]} has no date.")
    ends, order = np.unique(days_of(pd.Index(distinct)), return_inverse=True)
    return order[codes], ends


def _labels(column: "pd.Series[Any]") -> Labels:
    codes, distinct = _factorize(column)
    names = [str(name).strip() or UNCLASSIFIED for name in distinct]
    if codes.min() < 0:
        if column.name == "security":
            raise AttributionError(f"Row {column.index[int(codes.argmin())]} has no security.")
        names.append(UNCLASSIFIED)
    elif len(set(names)) == len(names):
        return Labels(codes, names)
    merged, unique = pd.factorize(np.array(names, dtype=object))
    return Labels(merged[codes], list(unique))


def _with_cash(classes: Labels, securities: Labels) -> Labels:
    """Put cash that was left without a class into its own segment."""
    if CASH_SECURITY not in securities.names or UNCLASSIFIED not in classes.names:
        return classes
    names = list(dict.fromkeys([*classes.names, CASH_SEGMENT]))
    rows = (securities.codes == securities.names.index(CASH_SECURITY)) & (
        classes.codes == names.index(UNCLASSIFIED)
    )
    return Labels(np.where(rows, names.index(CASH_SEGMENT), classes.codes), names)


def _repeated(period: Ints, count: int, keys: list[Labels]) -> Mask | None:
    cells = period
    for key in keys:
        cells, count = cells * len(key.names) + key.codes, count * len(key.names)
    if count <= 16 * len(cells):
        seen = np.zeros(count, dtype=bool)
        seen[cells] = True
        if np.count_nonzero(seen) == len(cells):
            return None
    repeated = pd.Index(cells).duplicated()
    return repeated if repeated.any() else None


def _numbers(frame: pd.DataFrame, column: str, place: Callable[[Mask], str]) -> Floats:
    values = frame[column]
    if not pd.api.types.is_numeric_dtype(values):
        values = pd.to_numeric(values, errors="coerce")
        if (bad := (values.isna() & frame[column].notna()).to_numpy()).any():
            raise AttributionError(f"{place(bad)}: {column} is not a number.")
    return np.asarray(values, dtype=float) if values.dtype == float else _floats(values)


def _floats(values: "pd.Series[Any]") -> Floats:
    return values.to_numpy(dtype=float, na_value=np.nan)


def _side(
    frame: pd.DataFrame,
    side: str,
    period: Ints,
    ends: Dates,
    labels: dict[str, Labels],
    place: Callable[[Mask], str],
) -> Positions:
    weight = _numbers(frame, f"{side}_weight", place)
    returns = _numbers(frame, f"{side}_return", place)
    sums = sum_by(period, weight, len(ends))
    if not np.isfinite(sums).all():
        raise AttributionDataError(
            f"{place(~np.isfinite(weight))}: {side}_weight is missing.",
            "Write 0 for what is not held.",
        )
    if (far := ~near_one(sums)).any():
        at = int(far.argmax())
        largest = (period == at) & (weight == weight[period == at].max())
        raise AttributionDataError(
            f"{side.capitalize()} weights sum to {sums[at]:.2%} on {ends[at]}, not to 100% (the "
            f"largest is {place(largest)}).",
            "Give weights as fractions, with a row for cash.",
        )
    if not np.isfinite(returns.sum()):
        unknown = ~np.isfinite(returns)
        if (bad := unknown & (weight != 0)).any():
            raise AttributionDataError(
                f"{place(bad)}: {side}_return is missing, but it has weight."
            )
        returns = np.where(unknown, 0.0, returns)
    if np.abs(sums - 1).max() > 1e-15:
        weight = weight / sums[period]
    return Positions(len(ends), period, weight, weight * returns, labels)
