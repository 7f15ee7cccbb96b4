"""The exact bridge from the official index return to the NAV return."""

from dataclasses import dataclass

from attribution.arrays import AttributionError, day, days
from attribution.periods import UNCLASSIFIED
from attribution.result import Attribution


@dataclass(frozen=True)
class Reconciliation:
    """`index_return + index_difference` is the rebuilt benchmark; `steps` lead from there to the
    portfolio's return; and with `fees` and `residual` that comes to `nav_return`.

    `steps` are the effects in points of return, with what is due to unclassified holdings apart.
    """

    index_return: float | None
    index_difference: float | None
    steps: dict[str, float]
    fees: float
    residual: float | None
    nav_return: float | None


def fee_drag(expense_ratio_pct: float, length_days: float) -> float:
    """The (negative) return of paying the expense ratio for so many days."""
    return float((1 - expense_ratio_pct / 100) ** (length_days / 365) - 1)


def reconcile(
    result: Attribution,
    nav_return: float | None = None,
    index_return: float | None = None,
    expense_ratio_pct: float = 0.0,
) -> Reconciliation:
    """Bridge `result` to the returns that the fund and the index published for its window."""
    if not 0 <= expense_ratio_pct < 100:
        raise AttributionError("The expense ratio is in percent a year, from 0 to under 100.")
    length = float((day(result.end) - day(result.start)) / days(1))
    fees = (1 + result.portfolio_return) * fee_drag(expense_ratio_pct, length)
    return Reconciliation(
        index_return,
        None if index_return is None else result.benchmark_return - index_return,
        _steps(result),
        fees,
        None if nav_return is None else nav_return - result.portfolio_return - fees,
        nav_return,
    )


def _steps(result: Attribution) -> dict[str, float]:
    table = result.segments
    gap = table.loc[UNCLASSIFIED].to_dict() if UNCLASSIFIED in table.index else {}
    steps, apart = {}, 0.0
    level = 1 + result.benchmark_return
    for name, effect in result.effects.items():
        scale = level if result.linking.is_geometric else 1.0
        steps[name] = scale * (effect - gap.get(name, 0.0))
        apart += scale * gap.get(name, 0.0)
        level *= 1 + effect
    return {**steps, "unclassified": apart} if gap else steps
