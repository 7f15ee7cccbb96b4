"""The data checks that need an attribution: coverage, price jumps, shifted dates, the residual."""

from dataclasses import dataclass, field

import numpy as np

from attribution.arrays import AttributionError, Floats
from attribution.history import History
from attribution.periods import Periods
from attribution.reconciliation import Reconciliation
from navproof.inputs.periods import Holdings
from navproof.workspace.settings import Limits
from warehouse.checks import Problem
from warehouse.reading.identifiers import DERIVATIVE

_UNEXPLAINED = {
    "index-difference": (
        "The benchmark as rebuilt from its weights is {points:+.1f} points from its official "
        "levels. The weights may be old, or one of the two may lack dividends or be in another "
        "currency."
    ),
    "residual": (
        "The holdings leave {points:+.1f} points of the NAV's return unexplained, which trading, "
        "missing prices or dividends, or a wrong expense ratio can cause."
    ),
}


@dataclass
class Findings:
    """`withheld` holds the reasons why the figures should not go before a board."""

    problems: list[Problem] = field(default_factory=list)
    withheld: list[str] = field(default_factory=list)

    @property
    def distrusted(self) -> bool:
        """Whether a gap between the holdings and the NAV may well be the data's fault."""
        harmless = {"unclassified", "unpriced", "snapshot", "currency", "index-difference"}
        return any(problem.code not in harmless for problem in self.problems)

    def add(self, problem: Problem, withhold: bool = False) -> None:
        self.problems.append(problem)
        if withhold:
            self.withheld.append(problem.message)


def require_rates(holdings: Holdings, window: Periods) -> None:
    for pair, dates in holdings.missing_rates.items():
        if len(inside := np.intersect1d(dates, window.ends)):
            raise AttributionError(
                f"There is no {pair} exchange rate for the period to {inside[0]}, or for one since "
                f"the snapshot before it, and securities in {pair[:3]} are held. Load `fx` rates."
            )


def check(
    holdings: Holdings,
    window: Periods,
    navs: History | None,
    bridge: Reconciliation | None,
    limits: Limits,
) -> Findings:
    found = Findings(list(holdings.problems))
    for date, problem in holdings.set_aside:
        if date >= window.starts[0] - np.timedelta64(35, "D"):
            found.add(problem)
    _coverage(found, holdings, window, limits)
    _last_prices(found, window)
    _derivatives(found, window)
    for text in window.gaps():
        found.add(Problem("gap", text, text), withhold=True)
    published = np.full(len(window.ends), np.nan)
    if navs is not None:
        published = navs.over(window.starts, window.ends)
    _jumps(found, holdings, window, published, limits)
    _shifts(found, holdings, window, published, limits)
    if bridge is not None:
        _unexplained(found, window, bridge, limits)
    return found


def _unexplained(found: Findings, window: Periods, bridge: Reconciliation, limits: Limits) -> None:
    """How far each side, as rebuilt, is from what it published."""
    years = max(float((window.ends[-1] - window.starts[0]).astype(int)) / 365, 1.0)
    fund, benchmark = window.returns()
    for code, gap, returns in (
        ("index-difference", bridge.index_difference, benchmark),
        ("residual", bridge.residual, fund),
    ):
        if gap is not None and 100 * abs(gap) > limits.residual_warning_pct * years:
            scale = years * max(float(np.prod(1 + returns)), 1.0)
            withhold = 100 * abs(gap) > limits.residual_withhold_pct * scale
            found.add(Problem(code, _UNEXPLAINED[code].format(points=100 * gap)), withhold)


def _coverage(found: Findings, holdings: Holdings, window: Periods, limits: Limits) -> None:
    for name, share in window.coverage().items():
        if 100 * share > limits.coverage_warning_pct:
            unpriced = name.endswith("unpriced")
            limit = limits.unpriced_withhold_pct if unpriced else limits.unclassified_withhold_pct
            text = (
                f"On average {share:.1%} of the {'benchmark' if '_' in name else 'fund'} is "
                + ("unpriced, and is taken to earn nothing" if unpriced else "unclassified")
                + (f", over the limit of {limit:g}%." if 100 * share > limit else ".")
            )
            if largest := holdings.uncovered.get(name):
                text += f" That includes {', '.join(largest)}."
            found.add(Problem(name.split("_")[-1], text, name), 100 * share > limit)


def _last_prices(found: Findings, window: Periods) -> None:
    """A few early prices begin a day whose average weight is too small to show in the coverage."""
    if window.unpriced is None or len(window.ends) < 2:
        return
    shares = np.maximum(*window.unpriced)
    if shares[-1] - np.median(shares[:-1]) > 0.5:
        text = (
            f"Most prices for {window.ends[-1]} are missing, so {shares[-1]:.0%} of the fund or "
            "its benchmark is taken to have earned nothing in the last period."
        )
        found.add(Problem("unpriced", text, f"last {window.ends[-1]}"))


def _derivatives(found: Findings, window: Periods) -> None:
    if window.securities and (
        names := [name for name in window.securities[0].names if name.endswith(DERIVATIVE)]
    ):
        text = (
            f"The holdings list futures or forwards, such as {names[0].removesuffix(DERIVATIVE)}, "
            "at market value. That hides their exposure, which ends in the residual."
        )
        found.add(Problem("derivatives", text))


def _jumps(
    found: Findings, holdings: Holdings, window: Periods, published: Floats, limits: Limits
) -> None:
    rebuilt = window.returns()[0]
    for security, jump in holdings.jumps:
        at = int(np.searchsorted(window.ends, jump.date))
        if not window.securities or at == len(window.ends) or window.ends[at] != jump.date:
            continue
        fund, benchmark = (
            float(
                side.earned[(side.period == at) & (side.codes == side.names.index(security))].sum()
            )
            if security in side.names
            else 0.0
            for side in window.securities
        )
        miss = published[at] - rebuilt[at]
        borne_out = abs(fund) > 0.001 and abs(miss) < abs(fund) / 3
        size = 100 * max(abs(fund), abs(benchmark))
        # Shares do halve in a day, so such a move is mentioned only where it matters.
        if size > (0.1 if 0.4 < jump.ratio < 2.5 else 0.005) and not borne_out:
            problem = jump.problem(f"The price of {security}")
            whose = "fund" if abs(fund) >= abs(benchmark) else "benchmark"
            text = f"{problem.message} It moves the {whose}'s return by {size:.2f} points."
            if size > limits.jump_withhold_pct:
                text += (
                    " Give the split beside that price, or list the date under [confirmed_moves]."
                )
            found.add(Problem(problem.code, text, problem.key), size > limits.jump_withhold_pct)


def _shifts(
    found: Findings, holdings: Holdings, window: Periods, published: Floats, limits: Limits
) -> None:
    """Whether the NAV is much better explained with it, or the snapshots, moved a day."""
    rebuilt = window.returns()[0]
    for offset in (-1, 1):
        moved = np.roll(published, offset)[1:-1]
        known = ~np.isnan(moved) & ~np.isnan(published[1:-1])
        if known.sum() < 15:
            return
        misses = [np.abs(each - rebuilt[1:-1])[known].mean() for each in (published[1:-1], moved)]
        if misses[1] < misses[0] / 2:
            text = (
                "The holdings explain the NAV much better when it is shifted by a day against the "
                f"prices. Set date_offset = {offset} for the NAV file in [[sources]], or "
                f"date_offset = {-offset} for the price and holdings files."
            )
            return found.add(Problem("date-offset", text), withhold=True)
    rows = np.isin(holdings.periods.ends, window.ends)
    for offset in (-1, 1) if holdings.shifted else ():
        change = (holdings.shifted[offset] - holdings.shifted[0])[rows]
        if _explains(change, published - rebuilt):
            text = (
                f"The holdings explain the NAV much better when shifted a day "
                f"{'earlier' if offset < 0 else 'later'}. Set date_offset = {offset} for the "
                "holdings files in [[sources]], on top of any offset they have."
            )
            large = 100 * abs(np.nansum(change)) > 2 * limits.residual_warning_pct
            return found.add(Problem("date-offset", text), withhold=bool(large))


def _explains(change: Floats, miss: Floats) -> bool:
    """Whether the misses follow `change`, beyond chance and not just on a day of heavy trading."""
    known = ~np.isnan(change + miss) & (np.abs(change) > 1e-9)
    change, miss = change[known], miss[known]
    if len(change) < 15:
        return False
    slope = float(change @ miss / (change @ change))
    error = float(np.sqrt(np.mean((miss - slope * change) ** 2) / (change @ change)))
    tamed = [np.clip(each, *np.quantile(each, [0.05, 0.95])) for each in (change, miss)]
    if slope < max(0.5, 3 * error) or not all(each.std() for each in tamed):
        return False
    return bool(np.corrcoef(tamed[0], tamed[1])[0, 1] * np.sqrt(len(change)) > 2)
