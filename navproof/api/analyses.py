"""The part of a workspace that attributes, screens and ranks.

A window holds the periods that end from `start` to `end` inclusive.
"""

import datetime as dt
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from attribution.arrays import AttributionError, DateLike
from navproof.analysis.attribution import Attributor, linked_window
from navproof.analysis.peers import FundRange
from navproof.analysis.ranking import rank_funds
from navproof.analysis.screening import holdings_as_witness, screen_fund
from navproof.api.arguments import convention, day_of, per_of, with_methods
from navproof.api.data import Data
from navproof.errors import Incomplete, Unavailable, UsageError
from navproof.inputs.peer_groups import PeerGroups
from navproof.inputs.reader import InputReader
from navproof.results.attribution import FundAttribution
from navproof.results.ranking import FundRanking
from navproof.results.screening import FormulaComparison, FundScreening
from screening.headline import Convention
from screening.measures import ScreeningError
from screening.window import Window


class Analyses(Data):
    def attribute(
        self,
        fund: str,
        *,
        start: DateLike | None = None,
        end: DateLike | None = None,
        linking: str | None = None,
        model: str | None = None,
        interaction: str | None = None,
        by: str | Sequence[str] | None = None,
        per: str | None = None,
        path: bool = False,
        estimate: bool = False,
    ) -> FundAttribution:
        """Explain a fund's return against its benchmark's, by default as its settings say.

        `linking="all"` adds every method's effects, `per` each month's, quarter's or year's, and
        `path` the effects cumulated to each date. Look at `withheld` before relying on the figures.
        `estimate` estimates from the NAVs even where more is known, which is then in `disclosed`.
        """
        all_methods = linking == "all"
        chosen = None if all_methods else linking
        terms = with_methods(self.settings.fund(fund).terms, chosen, model, interaction, by)
        with self._reading(start, end or dt.date.today()) as reader:
            reader.chosen([fund])
            if fund not in reader.market:
                raise UsageError(
                    f"{fund} has no data up to {reader.as_of}, so the window is empty."
                )
            inputs, other = replace(reader.inputs(fund), terms=terms), None
        attributor = Attributor.estimating(inputs) if estimate else Attributor.of(inputs)
        with suppress(Unavailable):
            other = Attributor.of(inputs) if estimate and inputs.discloses else None
        first, last = day_of(start), attributor.periods.ends[-1]
        if first is not None and first > last:
            raise UsageError(
                f"The window is empty: no period ends in it. The last before it ends on {last}."
            )
        window = attributor.periods.window(first, None)
        disclosed = None
        if other and other.periods.errors is None:
            with suppress(AttributionError):
                shared = other.periods.window(window.ends[0], window.ends[-1])
                disclosed = linked_window(other.link(shared))
                window = window.window(shared.ends[0], shared.ends[-1])
        result = attributor.attribute(window, all_methods, per_of(per), path)
        return result.replace(disclosed=disclosed)

    def screen(
        self,
        *funds: str,
        start: DateLike | None = None,
        end: DateLike | None = None,
        frequency: str = "monthly",
        returns: str = "simple",
        periods_per_year: float | None = None,
        rho: Sequence[float] = (),
    ) -> list[FundScreening]:
        """Screen these funds, or all, by default over their last 36 complete months."""
        taken = convention(frequency, returns, periods_per_year, rho)
        with self._reading(start, end) as reader:
            return self._screen(reader, reader.chosen(funds), start, taken)

    def compare(
        self,
        *funds: str,
        start: DateLike | None = None,
        end: DateLike | None = None,
        frequency: str = "monthly",
        returns: str = "simple",
        periods_per_year: float | None = None,
        rho: Sequence[float] = (),
    ) -> FormulaComparison:
        """Rank the funds that share a window under Ingersoll's formula and Brown's."""
        taken = convention(frequency, returns, periods_per_year, rho)
        with self._reading(start, end) as reader:
            series = [reader.series(fund) for fund in reader.chosen(funds)]
            comparison = FundRange(series, _window(reader, start), taken).widest_comparison()
        if comparison is None:
            raise UsageError(
                "A comparison needs at least 2 funds with returns and a risk-free rate over the "
                "same months."
            )
        ranked = {row.fund for row in comparison.ranks}
        return comparison.replace(left_out=[s.fund for s in series if s.fund not in ranked])

    def rank(
        self,
        *,
        per: str | None = None,
        category: str | None = None,
        start: DateLike | None = None,
        end: DateLike | None = None,
        navs: bool = False,
        estimate: bool = False,
    ) -> FundRanking:
        """Rank the managers by `quarter` or `year`, and ask whether their results last.

        `estimate` takes in the funds without holdings, each marked by its `basis`.
        """
        if per not in (None, "quarter", "year"):
            raise UsageError(f"Managers are ranked per quarter or year, not per {per}.")
        with self._reading(start, end) as reader:
            return rank_funds(reader, per_of(per), category, day_of(start), navs, estimate)

    def _screen(
        self, reader: InputReader, funds: list[str], start: DateLike | None, taken: Convention
    ) -> list[FundScreening]:
        window, results, failures = _window(reader, start), [], []
        every = FundRange([reader.series(fund) for fund in reader.funds], window, taken)
        groups = PeerGroups(reader, window)
        for done, fund in enumerate(funds, 1):
            inputs = reader.inputs(fund)
            others = every.standing(fund), groups.peers(inputs)
            holdings = holdings_as_witness(inputs, window)
            try:
                results.append(screen_fund(inputs, *others, holdings, window, taken))
            except (AttributionError, ScreeningError) as error:
                failures.append(f"{fund}: {error}")
            self._progress("screening", done)
        if failures and not results and all(reader.series(fund).rates.absent for fund in funds):
            raise UsageError("\n".join(failures))
        if failures:
            raise Incomplete(failures, results)
        return results


def _window(reader: InputReader, start: DateLike | None) -> Window:
    return Window(reader.day, day_of(start), reader.settings.screening.window_months)
