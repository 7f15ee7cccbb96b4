"""What is particular to rows of NAVs, prices and levels: their currency, income and events."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from navproof.feeds.reading.adjusted import Download
from navproof.feeds.reading.column_mapping import ColumnMap
from navproof.feeds.reading.column_names import ADJUSTED, level_basis, words
from navproof.feeds.reading.data_rows import cells_where
from navproof.feeds.reading.identifiers import texts
from navproof.feeds.reading.numbers import CURRENCY_CODES, NumberColumn, looks_like_number
from navproof.feeds.reading.parsed import Note, ParsedTable
from navproof.feeds.reading.sheet import Cells, Sheet
from navproof.feeds.reading.titles import TitleFacts
from navproof.workspace.sources import Source
from warehouse.currencies import currency_code, major_currency
from warehouse.errors import FileError, quoted
from warehouse.kinds import KINDS, Kind

PRICE_INDEX = (
    "{index} is a price index: it leaves out dividends, so a fund looks better against it than it "
    "is."
)
_MOST_NOTES = 20


def currencies(mapping: ColumnMap, rule: Source, stated: TitleFacts, part: ParsedTable) -> Cells:
    """Each row's currency: by the rule, the value's header, a column of its own, or a title."""
    table, value = mapping.table, mapping.columns.get(mapping.kind.values[0])
    units = re.findall(
        r"[A-Za-z]+|[€£]|(?<=[(（])円|[^\W\d]+", "" if value is None else table.header[value]
    )[1:]
    named = {currency_code(unit) for unit in units} & {*CURRENCY_CODES, "ZAC", "ILA"}
    fixed = rule.currency or (named.pop() if len(named) == 1 else None)
    if fixed or not (places := mapping.roles.get("currency")):
        if code := fixed or stated.currency:
            part.understood.append(f"currency is {code}")
        return np.full(len(table.cells), code, dtype=object)
    part.understood.append(f"currency from {quoted(table.header[places[0]])}")
    rows, distinct = pd.factorize(texts(table.cells[:, places[0]]))
    codes = [currency_code(text) for text in distinct]
    if unknown := [text for text, code in zip(distinct, codes, strict=True) if text and not code]:
        text = f"{quoted(unknown[0])} is no currency code, and was not kept. Set `currency`."
        part.notes.append(Note("currency", text))
    return np.array([code or stated.currency for code in codes], dtype=object)[rows]


def currency_mentions(rows: pd.DataFrame) -> pd.DataFrame:
    """Each security's latest currency, as a classification."""
    stated = (
        rows.dropna(subset="currency").sort_values("date").drop_duplicates("security", keep="last")
    )
    return stated[["security"]].assign(
        attribute="currency", value=stated["currency"].map(major_currency)
    )


def lone_events(rows: pd.DataFrame, kind: Kind) -> ParsedTable | None:
    """The payouts and splits among rows that have no value."""
    events = KINDS[kind.events or ""]
    rows = rows.reindex(columns=["line", *events.stored])
    rows[events.values[0]] = rows[events.values[0]].where(rows[events.values[0]] != 0)
    rows["split"] = rows["split"].where(rows["split"] != 1)
    rows = rows.dropna(subset=list(events.numbers), how="all")
    return ParsedTable(events, rows, []) if len(rows) else None


def settle_adjusted(mapping: ColumnMap, rows: pd.DataFrame, part: ParsedTable) -> pd.DataFrame:
    """Note how each download joins on, check it, and drop the columns that it allows for."""
    kind = mapping.kind
    value, payout = kind.values[0], kind.optional[0]
    if words(mapping.table.header[mapping.columns[value]]) not in ADJUSTED:
        text = (
            "These closes already allow for dividends and splits, as those of yfinance do, so "
            "those columns are not applied again. If they should be, name the close in `columns`."
        )
        part.notes.append(Note("adjusted", text))
    usable = rows[(rows[value] > 0) & (rows.get("close", 1) > 0)]
    for owner, series in (
        usable.sort_values("date").drop_duplicates([kind.owner, "date"]).groupby(kind.owner)
    ):
        beside = (
            series[name].to_numpy() if name in series else None
            for name in ("close", payout, "split")
        )
        download = Download(series[value].to_numpy(), *beside)
        part.adjustments[str(owner)] = download.adjustment()
        for at, shown, implied in download.disagreements()[-_MOST_NOTES:]:
            date = f"{series['date'].iloc[at]:%Y-%m-%d}"
            text = (
                f"On {date} the adjusted close of {owner} moves by {shown:+.2%}, but the close and "
                f"payout beside it give {implied:+.2%}. The adjusted close is used; name the close "
                "in `columns` to use those instead."
            )
            part.notes.append(Note("adjusted-close", text, str(owner), date))
    return rows.drop(columns=["close", payout, "split"], errors="ignore")


def settle_index(
    mapping: ColumnMap, rows: pd.DataFrame, stated: TitleFacts, part: ParsedTable
) -> pd.DataFrame:
    """Keep an index's total return where rows give both kinds, and say which have only prices."""
    table, roles = mapping.table, mapping.roles
    basis = level_basis(table.header[mapping.columns[mapping.kind.values[0]]])
    pays = any(cells_where(table.cells[:, at], _is_amount).any() for at in roles.get("payout", []))
    price = np.full(len(rows), basis == "price" or (basis is None and (stated.price_index or pays)))
    for at in roles.get("variant", [])[:1]:
        price = cells_where(
            table.cells[:, at], lambda cell: level_basis(f"{cell} index") == "price"
        )
    outranked = price & rows["index"].isin(rows["index"][~price]).to_numpy()
    part.skipped["price levels beside total returns"] += int(outranked.sum())
    part.notes += [
        Note("price-index", PRICE_INDEX.format(index=index), index)
        for index in rows["index"][price & ~outranked].unique()
    ]
    return pd.DataFrame(rows[~outranked])


def _is_amount(cell: object) -> bool:
    return bool(re.search("[1-9]", str(cell)))


def against_stated_changes(
    mapping: ColumnMap, rows: pd.DataFrame, sheet: Sheet, rule: Source
) -> list[Note]:
    """Where a file gives each day's change too, a disagreement betrays an undeclared event."""
    table = mapping.table
    for at in mapping.roles.get("change", []) + mapping.roles.get("return", []):
        cells = table.cells[:, at]
        with suppress(FileError):
            column = NumberColumn(
                np.where(cells_where(cells, looks_like_number), cells, ""), table.lines, ""
            )
            known = rows.assign(stated=column.values(rule.decimal, set(), sheet.delimiter))
            known = known[known["nav"] > 0].sort_values("date")
            worth = known["nav"] * known.get("split", 1) + known.get("distribution", 0)
            known["own"] = worth / known.groupby("fund")["nav"].shift() - 1
            for scale in (100, 1):
                misses = (known["own"] - known["stated"] / scale).abs().dropna()
                # The column is a percentage change only if it nearly always agrees.
                if len(misses) > 10 and misses.quantile(0.9) < min(0.001, known["own"].std() / 4):
                    return [
                        Note(
                            "stated-change",
                            f"On {row['date']:%Y-%m-%d} the NAV of {row['fund']} moves by "
                            f"{row['own']:+.2%}, but the file's {quoted(table.header[at])} says "
                            f"{row['stated'] / scale:+.2%}. A distribution, split or unit "
                            "conversion is probably undeclared.",
                            row["fund"],
                            f"{row['date']:%Y-%m-%d}",
                        )
                        for row in known.loc[misses.index[misses > 0.003]].to_dict("records")
                    ]
    return []
