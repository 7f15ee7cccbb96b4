"""Feeds that are dated a day or two out, as their returns show beside those of other feeds.

The prices in a file cannot be of a day after its date. So where prices and a NAV disagree, the
later is out. The benchmark's levels are a third witness, and only it can convict a NAV.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from navproof.feeds.setup.drafting import Draft
from navproof.feeds.setup.names import Names
from navproof.feeds.setup.trials import Trials
from navproof.results.setup import Option, Question

_OFFSETS = (0, -1, -2, 1)
_FEWEST_DAYS, _LEAST_CORRELATION, _LEAST_T = 12, 0.7, 3.2
_SPLIT = 0.3
"""A larger move in a day may be a split, and is left out."""
_MOST_FUNDS = 3
"""Of one feed's funds, so many are looked at."""


@dataclass(frozen=True)
class Lag:
    """The offset at which two series' daily returns agree. `as_dated` is the correlation at 0."""

    offset: int
    correlation: float
    as_dated: float


def _on_market_days(dates: pd.DatetimeIndex, days: pd.DatetimeIndex, offset: int) -> pd.Series:
    """Each date's position among the market's days once it is moved; NaN beyond their ends."""
    places = days.searchsorted(dates, "left" if offset < 0 else "right") + offset - (offset >= 0)
    inside = (places >= 0) & (places < len(days)) & (dates <= days[-1] + pd.Timedelta(days=4))
    return pd.Series(np.where(inside, places, np.nan), dates)


def lag_between(growth: pd.Series, witness: pd.Series) -> Lag | None:
    """Both are levels by date. `None` unless one offset fits well, and far better than others."""
    if min(len(growth), len(witness)) <= _FEWEST_DAYS:
        return None
    days, fits = pd.DatetimeIndex(witness.index), {}
    for offset in _OFFSETS:
        places = _on_market_days(pd.DatetimeIndex(growth.index), days, offset)
        moved = growth.groupby(places).last()
        theirs = pd.Series(witness.to_numpy()[moved.index.astype(int)], moved.index)
        both = pd.concat([moved, theirs], axis=1).pct_change()[moved.index.to_series().diff() == 1]
        if len(both) < _FEWEST_DAYS or not (both.std() > 0).all():
            return None
        fits[offset] = float(both.corr(method="spearman").to_numpy()[0, 1]), len(both)
    best = max(fits, key=fits.__getitem__)
    correlation, count = fits.pop(best)
    is_strong = correlation >= max(_LEAST_CORRELATION, _LEAST_T / np.sqrt(count))
    is_alone = all(other < correlation - 0.4 for other, _ in fits.values())
    as_dated = fits.get(0, (correlation,))[0]
    return Lag(best, correlation, as_dated) if is_strong and is_alone else None


class _Data:
    """The series of the trials that stand, without those of feeds that have an offset already."""

    def __init__(self, drafts: list[Draft], trials: Trials) -> None:
        self._con = trials.con
        self.loads = {
            preview.report.load_id or 0: (draft, file)
            for draft in drafts
            for file, preview in draft.previews.items()
            if not draft.rule(file).date_offset
        }

    def _frame(self, sql: str, owner: str) -> pd.DataFrame:
        kept = "WITH kept AS (SELECT unnest($2::INTEGER[]) AS load_id)"
        return self._con.execute(f"{kept} {sql}", [owner, list(self.loads)]).df()

    def levels(self, kind: str, key: str, value: str, owner: str) -> tuple[pd.Series, set[int]]:
        rows = self._frame(
            f"""SELECT date, arg_max({value}, load_id) AS level, max(load_id) AS load_id
            FROM {kind} JOIN kept USING (load_id) WHERE "{key}" = $1 AND {value} > 0
            GROUP BY date ORDER BY date""",
            owner,
        )
        return rows.set_index("date")["level"], set(rows["load_id"])

    def priced(self, fund: str, source: str) -> tuple[pd.Series, set[int]]:
        """The growth of a fund's average holdings, at the prices of `valuations` or `prices`."""
        own = "AND owner = $1" if source == "valuations" else ""
        rows = self._frame(
            f"""SELECT date, security, max(load_id) AS load_id, arg_max(price, load_id) AS price,
                any_value(weight) AS weight
            FROM {source} JOIN kept USING (load_id) JOIN (
                SELECT security, avg(coalesce(weight, market_value)) AS weight
                FROM holdings JOIN kept USING (load_id) WHERE fund = $1 GROUP BY security)
            USING (security) WHERE price > 0 {own} GROUP BY date, security""",
            fund,
        )
        returns = rows.pivot(index="date", columns="security", values="price").pct_change()
        returns = returns.where(returns.abs() < _SPLIT)
        weights = rows.groupby("security")["weight"].first().abs()
        daily = returns.mul(weights).sum(axis=1) / returns.notna().mul(weights).sum(axis=1)
        return (1 + daily.fillna(0)).cumprod(), set(rows["load_id"])


@dataclass(frozen=True)
class _Finding:
    loads: set[int]
    offset: int
    reason: str
    proved: bool


def _reason(what: str, witness: str, lag: Lag) -> str:
    days = f"{abs(lag.offset)} trading day{'s' * (abs(lag.offset) > 1)}"
    return (
        f"{what} move as {witness} did {days} {'before' if lag.offset < 0 else 'after'}: the "
        f"correlation is {lag.correlation:.2f}, and {lag.as_dated:.2f} as they are dated."
    )


def _findings(data: _Data, fund: str, benchmark: str | None) -> Iterator[_Finding]:
    navs, nav_loads = data.levels("navs", "fund", "nav", fund)
    levels, _ = data.levels("index_levels", "index", "level", benchmark or "")
    nav_on_index = lag_between(navs, levels)
    for source in ("valuations", "prices"):
        growth, loads = data.priced(fund, source)
        on_nav, on_index = lag_between(growth, navs), lag_between(growth, levels)
        what = f"The prices of {fund}'s holdings"
        if on_index and on_index.offset == 0 and nav_on_index and nav_on_index.offset:
            reason = _reason(f"The NAVs of {fund}", f"the prices and {benchmark}", nav_on_index)
            yield _Finding(nav_loads, nav_on_index.offset, reason, True)
        elif on_nav and on_nav.offset < 0:
            yield _Finding(loads, on_nav.offset, _reason(what, "its NAV", on_nav), True)
        elif on_nav and on_nav.offset > 0 and (reverse := lag_between(navs, growth)):
            reason = _reason(f"The NAVs of {fund}", "the prices", reverse)
            yield _Finding(nav_loads, reverse.offset, reason, False)
        elif not on_nav and on_index and on_index.offset < 0:
            yield _Finding(loads, on_index.offset, _reason(what, str(benchmark), on_index), True)


def settle_offsets(
    drafts: list[Draft], trials: Trials, names: Names, given: Mapping[str, object]
) -> Iterator[tuple[Draft, Question]]:
    """Give each feed the offset that is proved. One that is only likely is a question."""
    data = _Data(drafts, trials)
    for holder in drafts:
        held = (preview.by_kind.get("holdings", []) for preview in holder.previews.values())
        funds = sorted({fund for each in held for fund in each})
        funds.sort(key=lambda fund: fund not in names.funds)
        for fund in funds[:_MOST_FUNDS]:
            for finding in _findings(data, fund, names.settings.fund(fund).benchmark):
                yield from _settled(finding, data, given)


def _settled(
    finding: _Finding, data: _Data, given: Mapping[str, object]
) -> Iterator[tuple[Draft, Question]]:
    """A publisher dates all its files alike, so the offset is the whole feed's."""
    drafts = {id(draft): draft for draft, _ in map(data.loads.__getitem__, finding.loads)}
    for draft in drafts.values():
        scope = draft.feed.match
        answer = given.get(question_id := f"{scope}: date_offset")
        if "date_offset" in draft.answers.get(scope, {}) or answer == "none":
            continue
        if finding.proved or answer is not None:
            draft.settle(scope, {"date_offset": finding.offset}, finding.reason, finding.proved)
            continue
        options = [
            Option(value=finding.offset, meaning="yes, move them"),
            Option(value="none", meaning="no, the dates are right"),
        ]
        text, sample = f"{finding.reason} Are they misdated?", list(draft.feed.files[0].sample)
        yield (
            draft,
            Question(id=question_id, key="date_offset", text=text, sample=sample, options=options),
        )
