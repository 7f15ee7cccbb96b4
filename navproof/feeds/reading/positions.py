"""What a table of holdings says beside the weights: identifiers, classes, terms and prices."""

import re

import numpy as np
import pandas as pd

from navproof.feeds.reading.column_mapping import ColumnMap
from navproof.feeds.reading.column_names import identifier_type, words
from navproof.feeds.reading.data_rows import cells_where
from navproof.feeds.reading.dates import could_be_date, parse_dates
from navproof.feeds.reading.identifiers import DERIVATIVE, column_of, identify, texts
from navproof.feeds.reading.number_columns import NumberColumns
from navproof.feeds.reading.numbers import CURRENCY_CODES
from navproof.feeds.reading.parsed import ParsedTable
from navproof.feeds.reading.sheet import Cells
from navproof.workspace.sources import Source
from warehouse.currencies import currency_code
from warehouse.errors import FileError
from warehouse.kinds import CASH
from warehouse.series import Floats

_CLASSES = {
    "country": "country", "location": "country", "industry": "industry", "region": "region",
    "sub industry": "sub_industry", "rating": "rating", "issuer type": "issuer_type",
    "market currency": "market_currency",
}  # fmt: skip
_DESCRIBING = ("name", "sector", "asset_class", "coupon_type", "frequency", "day_count")
_FIGURES = ("quantity", "price", "yield_pct", "duration", "fair_value_level", "notional")
_MOST_ACCRUED = 15.0
_TOO_EARLY = np.datetime64("1990-01-01")


def maturities(mapping: ColumnMap, rule: Source) -> Cells:
    """As ISO dates, and empty where there is none. Two-digit years are taken to lie ahead."""
    table, found = mapping.table, np.full(len(mapping.table.cells), "", dtype=object)
    for at in mapping.roles.get("maturity", [])[:1]:
        dated = cells_where(table.cells[:, at], could_be_date)
        cells, lines = table.cells[dated, at], table.lines[dated]
        dates = parse_dates(cells, lines, table.header[at], rule.date_format)
        found[dated] = [str(date).replace("19", "20", int(date < _TOO_EARLY)) for date in dates]
    return found


def _sector_stand_in(mapping: ColumnMap) -> list[int]:
    """Without a plain column of sectors, the first that is called a sector or an industry."""
    names = enumerate(map(words, mapping.table.header))
    found = [at for at, name in names if re.search("sector|industry", name) and "sub" not in name]
    return [] if "sector" in mapping.roles else found[:1]


def kept_columns(mapping: ColumnMap) -> set[int]:
    """The columns that are kept beside those that give the weights."""
    header, roles = mapping.table.header, mapping.roles
    single = (*_DESCRIBING, *_FIGURES, "coupon_pct", "maturity", "currency")
    kept = {at for role in single for at in roles.get(role, [])[:1]}
    kept |= {at for at in roles.get("security", []) if identifier_type(header[at])}
    return (
        kept
        | {*_sector_stand_in(mapping)}
        | {at for at, name in enumerate(header) if words(name) in _CLASSES}
    )


def _mentions(mapping: ColumnMap, ids: Cells, terms: dict[str, Cells]) -> pd.DataFrame:
    table = mapping.table
    said = {role: column_of(mapping, role) for role in _DESCRIBING} | terms
    for at in reversed(range(len(table.header))):
        if attribute := _CLASSES.get(words(table.header[at])):
            said[attribute] = texts(table.cells[:, at])
        elif at in mapping.roles.get("security", []) and identifier_type(table.header[at]):
            said[str(identifier_type(table.header[at]))] = texts(table.cells[:, at])
    for at in _sector_stand_in(mapping):
        said["sector"] = texts(table.cells[:, at])
    rows = pd.DataFrame({"security": ids, **{k: v for k, v in said.items() if v.any()}})
    long = (
        rows[ids != CASH]
        .drop_duplicates("security", keep="last")
        .melt("security", var_name="attribute")
    )
    return pd.DataFrame(long[~long["value"].isin(["", "Unassigned"])])


def _valuations(
    mapping: ColumnMap, rows: pd.DataFrame, figures: dict[str, Floats], bond: Cells
) -> pd.DataFrame | None:
    """A share's price is its value over its quantity, which is in the fund's currency.

    A bond's is the clean price that is stated, and what its value has beyond that is accrued.
    """
    value, stated = figures["market_value"], figures["price"]
    each = (
        np.where(bond, 100, 1)
        * value
        / np.where(figures["quantity"] == 0, np.nan, figures["quantity"])
    )
    own = np.isnan(each) | (bond & ~np.isnan(stated))
    accrued = np.where(bond & own, each - stated, np.nan)
    derivative = rows["security"].str.endswith(DERIVATIVE).to_numpy()
    sums = rows.assign(value=value).groupby(["date", mapping.kind.owner])["value"].transform("sum")
    found = pd.DataFrame(
        {
            "date": rows["date"],
            "owner": rows[mapping.kind.owner],
            "security": rows["security"],
            "price": np.where(own | derivative, stated, each),
            "currency": [currency_code(text) for text in column_of(mapping, "currency")],
            "in_base": ~own,
            "accrued": np.where(np.abs(accrued) < _MOST_ACCRUED, accrued, np.nan),
            "exposure": np.where(derivative, figures["notional"] / sums.replace(0, np.nan), np.nan),
            **{
                name: figures[name]
                for name in ("quantity", "yield_pct", "duration", "fair_value_level")
            },
        }
    )
    found["price"] = found["price"].where(found["price"] > 0)
    told = found[["price", "duration", "fair_value_level", "exposure"]].notna().any(axis=1)
    found = found[told & (found["security"] != CASH)]
    return found.astype({"currency": object}) if len(found) else None


def _exact_weights(rows: pd.DataFrame, snapshots: Cells, bonds: bool) -> Floats | None:
    """From the market values: all of them where rounding is coarse, and else only the zeros."""
    weights, values = rows["weight"].to_numpy(), rows["market_value"].to_numpy()
    unit = next(
        (u for u in (1e-2, 1e-3, 1e-4) if np.allclose(weights / u, np.round(weights / u))), 0
    )
    held = (rows["security"] != CASH) & ~rows["security"].str.endswith(DERIVATIVE)
    zero = (weights == 0) & (values != 0) & held.to_numpy()
    if not unit or np.isnan(weights + values).any() or not (zero.any() or bonds):
        return None
    by = rows.groupby(snapshots)
    whole, total = (by[name].transform("sum").to_numpy() for name in ("weight", "market_value"))
    if not total.all():
        return None
    exact = values / total * np.where(np.abs(whole - 1) < 0.03, 1, whole)
    if (np.abs(exact - weights) > unit + 0.01 * np.abs(weights)).any():
        return None
    coarse = bonds or 4 * unit > np.median(np.abs(weights))
    return np.asarray(exact if coarse else np.where(zero, exact, weights))


def _in_several_currencies(mapping: ColumnMap) -> bool:
    """By any column of currency codes, whatever it is called. A ticker or two may look like one."""
    columns = (set(column) - {"", "-"} for column in mapping.table.cells.T)
    return any(len(cells & CURRENCY_CODES) > max(1, len(cells) / 2) for cells in columns)


def _refuse_one_isin_for_all(mapping: ColumnMap) -> None:
    """An ISIN that many companies share is their fund's."""
    table, at = mapping.table, mapping.columns["security"]
    isins, names = set(texts(table.cells[:, at])), set(column_of(mapping, "name"))
    is_one = identifier_type(table.header[at]) == "isin" and len(isins) == 1 and "" not in isins
    if is_one and len(names) > 2:
        cause = f"{len(names)} securities all have the ISIN {min(isins)}. Name theirs in `columns`."
        raise FileError(cause, table.header_line, table.header[at])


def read_positions(
    mapping: ColumnMap,
    rows: pd.DataFrame,
    numbers: NumberColumns,
    held: Cells,
    snapshots: Cells,
    rule: Source,
    all_cash: bool,
    part: ParsedTable,
) -> pd.DataFrame:
    """`held` picks, from all the `numbers`, the rows that have a weight or a value."""
    _refuse_one_isin_for_all(mapping)
    figures = {
        role: numbers.beside(role)[held] for role in (*_FIGURES, "coupon_pct", "market_value")
    }
    maturity = np.full(len(rows), "", dtype=object)
    try:
        maturity = maturities(mapping, rule)
    except FileError:
        if not mapping.roles.get("security"):
            raise
    bond = (maturity != "") & ~np.isnan(figures["coupon_pct"])
    coupon = np.where(bond, [f"{each:g}" for each in figures["coupon_pct"]], "").astype(object)
    terms = np.where(bond, coupon + "% " + maturity, maturity)
    rows = rows.assign(security=identify(mapping, snapshots, terms, all_cash))
    ids = rows["security"].to_numpy(object)
    part.mentions = _mentions(mapping, ids, {"coupon_pct": coupon, "maturity": maturity})
    part.several_currencies = _in_several_currencies(mapping)
    part.valuations = _valuations(mapping, rows, figures, bond)
    if "weight" in mapping.columns:
        valued = rows.assign(market_value=figures["market_value"])
        if (exact := _exact_weights(valued, snapshots, 2 * bond.sum() > len(bond))) is not None:
            part.understood.append("weights that rounding spoils are taken from the market values")
            return rows.assign(weight=exact)
    return rows
