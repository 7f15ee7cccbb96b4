"""A table's numbers, in the units that the warehouse keeps."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from navproof.feeds.reading.column_mapping import ColumnMap
from navproof.feeds.reading.column_names import says_percent
from navproof.feeds.reading.data_rows import cells_where
from navproof.feeds.reading.numbers import NumberColumn, looks_like_number, marks_shown
from navproof.feeds.reading.payouts import summed
from navproof.feeds.reading.sheet import Cell, Cells, Sheet, as_text
from navproof.feeds.reading.titles import TitleFacts
from navproof.feeds.units import EITHER_UNIT, refuse_percent_returns, weights_are_percent
from navproof.workspace.sources import Source
from warehouse.errors import FileError, quoted
from warehouse.kinds import EVENT_KINDS
from warehouse.series import Floats

_BILL_DAYS = 91


def _split_ratio(cell: Cell) -> Cell:
    """`3:2` is three new shares for two old ones."""
    found = re.fullmatch(r"(\d+)\s*(?::|/|-?for-?)\s*([1-9]\d*)", str(cell))
    return int(found[1]) / int(found[2]) if found else cell


def _is_trace(cell: Cell) -> bool:
    """A weight too small to print, such as `<0.01%`."""
    return bool(re.fullmatch(r"< ?0[.,]0+[15] ?%?|[$*^#]+ ?0[.,]0+ ?%|[$*^]", str(cell)))


class NumberColumns:
    def __init__(
        self, mapping: ColumnMap, sheet: Sheet, rule: Source, snapshots: Cells, stated: TitleFacts
    ) -> None:
        self._mapping, self._sheet, self._rule, self._snapshots = mapping, sheet, rule, snapshots
        self.remarks: list[str] = []
        self._discount_days = stated.discount_days
        units = (set(mapping.table.cells[:, at]) for at in mapping.roles.get("unit", []))
        self._said_percent = stated.percent or any(
            each and all(says_percent(str(unit)) for unit in each) for each in units
        )
        table = mapping.table
        self._columns: dict[str, NumberColumn] = {}
        self._marks: set[str] = set()
        places = {
            ours: at
            for ours, at in mapping.columns.items()
            if ours in (*mapping.kind.numbers, "market_value")
        }
        self._parts = {f"payout {at}": at for at in mapping.payouts}
        for ours, at in (places | self._parts | mapping.beside).items():
            cells = table.cells[:, at]
            if ours == "split":
                cells = np.array([_split_ratio(cell) for cell in cells], dtype=object)
            if ours == "weight":
                cells = np.where(cells_where(cells, _is_trace), "0", cells)
            try:
                self._columns[ours] = NumberColumn(cells, table.lines, table.header[at])
            except FileError:
                if not self._is_spare(ours):
                    raise
                continue
            self._marks.update(self._columns[ours].shows)
        if not self._marks:
            unread = set(range(len(table.header))) - set(mapping.columns.values())
            self._marks = self._marks.union(*(marks_shown(table.cells[:, at]) for at in unread))

    def beside(self, role: str) -> Floats:
        """A further column's numbers. Any that cannot be read are left out, as NaN."""
        table = self._mapping.table
        for at in self._mapping.roles.get(role, []):
            cells = np.where(
                cells_where(table.cells[:, at], looks_like_number), table.cells[:, at], ""
            )
            with suppress(FileError):
                if (cells != "").any():
                    return self._values(NumberColumn(cells, table.lines, table.header[at]))
        return np.full(len(table.cells), np.nan)

    def _is_spare(self, ours: str) -> bool:
        """Market values beside weights, and all beside adjusted closes, may be unreadable."""
        if self._mapping.adjusted:
            return ours not in self._mapping.columns
        return ours == "market_value" and "weight" in self._mapping.columns

    def _values(self, column: NumberColumn, shift: int = 0) -> Floats:
        return column.values(self._rule.decimal, self._marks, self._sheet.delimiter, shift)

    def as_written(self, ours: str) -> Floats:
        return self._values(self._columns[ours])

    def read(self) -> dict[str, Floats]:
        found = {}
        for ours, column in self._columns.items():
            try:
                found[ours] = self._read(ours, column)
            except FileError:
                if not self._is_spare(ours):
                    raise
        if parts := [found.pop(name) for name in self._parts if name in found]:
            kind = self._mapping.kind
            payout = summed(parts) if kind.name in EVENT_KINDS else np.nan_to_num(summed(parts))
            found["distribution" if kind.owner == "fund" else "dividend"] = payout
        if "weight" not in found and self._mapping.kind.name == "index_weights":
            values = pd.Series(found.pop("market_value"))
            found["weight"] = (values / values.groupby(self._snapshots).transform("sum")).to_numpy()
        return found

    def _read(self, ours: str, column: NumberColumn) -> Floats:
        if ours.endswith(("weight", "return")):
            percent = self._is_percent(ours, column)
            if percent:
                self.remarks.append(f"{ours} is in percent")
            return self._values(column, -2 * percent)
        if self._mapping.kind.name in ("rates", "curves"):
            return self._rates(column)
        if self._mapping.kind.name == "fx" and not column.percent:
            return self._values(column) / self._units_quoted()
        if column.percent:
            raise FileError(f"a {ours.split()[0]} cannot be a percentage.", column=column.header)
        values = self._values(column)
        if ours != "split":
            return values
        blank = np.nan if self._mapping.kind.name in EVENT_KINDS else 1.0
        return np.where(np.isnan(values) | (values == 0), blank, values)

    def _units_quoted(self) -> Floats:
        """How much of its base each exchange rate is for: a column of 1, 100 and the like.

        A rule's `per` takes the place of that.
        """
        if self._rule.per != 1:
            return np.ones(len(self._mapping.table.cells))
        table, used = self._mapping.table, self._mapping.columns.values()
        if "quantity" not in self._mapping.roles:
            for at in (at for at in range(len(table.header)) if at not in used):
                texts = [as_text(cell) for cell in table.cells[:, at]]
                if set(texts) - {"1"} and all(re.fullmatch("10*", text) for text in set(texts)):
                    self.remarks.append(f"rates are for the units in {quoted(table.header[at])}")
                    return np.array(texts, dtype=float)
        return np.nan_to_num(self.beside("quantity"), nan=1)

    def _sums(self, column: NumberColumn) -> Floats:
        return pd.Series(self._values(column)).groupby(self._snapshots).sum().to_numpy()

    def _is_percent(self, ours: str, column: NumberColumn) -> bool:
        if column.percent:
            return True
        if self._rule.unit:
            return self._rule.unit == "percent"
        marked = says_percent(column.header) or (self._said_percent and ours.endswith("return"))
        values = self._values(column)
        if not len(known := values[~np.isnan(values)]):
            return False
        if ours.endswith("weight"):
            sums = self._sums(column)
            # A spreadsheet keeps 6% as 0.06, under a header that still says percent.
            if marked:
                return not (
                    np.abs(sums - 1) <= (0.2 if column.typed else 0.02)
                ).all() and self._as_shown(column, sums, 2)
            return weights_are_percent(sums, column.header)
        if marked:
            return self._as_shown(column, known, 0.3)
        refuse_percent_returns(float(np.median(np.abs(known))), float(known.min()), column.header)
        weights = self._columns.get("portfolio_weight")
        if weights and not weights.percent and self._is_percent("portfolio_weight", weights):
            cause = "the weights are in percent, and nothing says whether the returns are."
            raise FileError(cause, column=column.header, settle=EITHER_UNIT)
        return False

    def _as_shown(self, column: NumberColumn, known: Floats, small: float) -> bool:
        """True, unless small numbers in a spreadsheet may be percent-formatted fractions."""
        if column.typed and self._sheet.percent_formats and np.median(np.abs(known)) < small:
            cause = (
                "these cells may be formatted as percentages, so that 0.05 could be 5% or 0.05%."
            )
            raise FileError(cause, column=column.header, settle=EITHER_UNIT)
        return True

    def _rates(self, column: NumberColumn) -> Floats:
        """Percent a year, effective."""
        rule = self._rule
        rates = self._values(column, 2 * (rule.unit == "fraction" and not column.percent))
        if rule.unit is None:
            self._as_shown(column, rates[~np.isnan(rates)], 1.5)
        titled = self._discount_days and "basis" not in rule.model_fields_set
        basis, days = "discount" if titled else rule.basis, self._discount_days or _BILL_DAYS
        if basis in ("effective", "spot"):
            return rates
        if basis == "daily":
            self.remarks.append("compounded over 252 trading days")
            return 100 * ((1 + rates / 100) ** 252 - 1)
        self.remarks.append(f"converted from a {basis} basis, for {days} days")
        term = np.clip(rates / 100 * days / 360, -0.99, 0.99)
        growth = 1 / (1 - term) if basis == "discount" else 1 + term
        return 100 * (growth ** (365 / days) - 1)
