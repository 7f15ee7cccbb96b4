"""What holdings files say beside the weights: prices, accrued interest and fair-value levels."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from warehouse.view import View


@dataclass(frozen=True)
class ValuationReader:
    view: View

    @cached_property
    def holders_with_accrued(self) -> list[str]:
        """The funds and indices in whose files a bond's value includes its accrued interest."""
        found = self.view.con.execute(
            """SELECT owner FROM valuations JOIN live USING (load_id)
            GROUP BY owner HAVING median(accrued) > 0.05"""
        )
        return [self.view.renamed.get(row[0], row[0]) for row in found.fetchall()]

    @cached_property
    def _with_levels(self) -> dict[str, str]:
        found = self.view.con.execute(
            "SELECT DISTINCT owner FROM valuations WHERE fair_value_level > 0"
        )
        return {self.view.renamed.get(row[0], row[0]): row[0] for row in found.fetchall()}

    def valued_by_model(self, fund: str, until: dt.date) -> list[str] | None:
        """The securities whose latest fair-value level is 3; `None` if no file gives levels."""
        if fund not in self._with_levels:
            return None
        found = self.view.con.execute(
            """SELECT security FROM valuations JOIN live USING (load_id)
            WHERE owner = ? AND date <= ? AND fair_value_level > 0
            GROUP BY security HAVING arg_max(fair_value_level, (date, turn)) = 3""",
            [self._with_levels[fund], until],
        )
        return sorted(self.view.name_of(row[0]) for row in found.fetchall())

    def rows(self, securities: list[str] | None = None) -> pd.DataFrame:
        """Of these securities, or of all: each owner's latest, by security and date."""
        found = self.view.con.execute(
            """SELECT DISTINCT ON (security, date, owner) valuations.* EXCLUDE (load_id)
            FROM valuations JOIN live USING (load_id)
            WHERE $2 OR security IN (SELECT unnest($1::VARCHAR[]))
            ORDER BY security, date, owner, turn DESC, quantity DESC""",
            [self.view.stored_names(securities or ()), securities is None],
        ).df()
        found["security"] = found["security"].map(self.view.name_of)
        found["owner"] = found["owner"].map(lambda name: self.view.renamed.get(name, name))
        return found.sort_values(["security", "date", "owner"], ignore_index=True)
