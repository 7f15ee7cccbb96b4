"""From one table to rows of its kind."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from navproof.feeds.reading import series_rows
from navproof.feeds.reading.accounting import account_for_columns
from navproof.feeds.reading.attributes import attribute_rows
from navproof.feeds.reading.column_mapping import ColumnMap
from navproof.feeds.reading.column_roles import quoted_list
from navproof.feeds.reading.data_rows import cells_where, data_rows, unnamed
from navproof.feeds.reading.dates import parse_dates
from navproof.feeds.reading.identifiers import texts
from navproof.feeds.reading.number_columns import NumberColumns
from navproof.feeds.reading.numbers import is_missing, looks_like_number
from navproof.feeds.reading.parsed import Note, ParsedTable
from navproof.feeds.reading.positions import read_positions
from navproof.feeds.reading.sheet import Cell, Cells, Sheet, as_text
from navproof.feeds.reading.stated_totals import hold_against_total
from navproof.feeds.reading.titles import TitleFacts, is_footnote
from navproof.feeds.reading.totals import may_be_total, subtotals
from navproof.workspace.sources import Source
from warehouse.dating import period_ends
from warehouse.errors import Ask, FileError, quoted
from warehouse.kinds import EVENT_KINDS, SPOT_CURVE, Kind

_DAYS_TO_1904 = 1462


def read_rows(mapping: ColumnMap, sheet: Sheet, rule: Source, stated: TitleFacts) -> ParsedTable:
    """A fault in a row says whose the row is, so that the others can be loaded without it."""
    chosen = _with_blanks(replace(mapping, table=mapping.table.only(_wanted(mapping, rule))), rule)
    try:
        part = _read_rows(chosen, sheet, rule, stated)
    except FileError as error:
        error.owner = None if error.settle else _owner_at(chosen, error.line)
        raise
    account_for_columns(chosen, part)
    reason = "left out by the rule" if rule.only is None else "not listed under `only`"
    part.skipped[reason] += len(mapping.table.cells) - len(chosen.table.cells)
    return part


def _wanted(mapping: ColumnMap, rule: Source) -> NDArray[np.bool_]:
    """By `only` and `without`. They choose among the owners that the file itself names."""
    key, every = mapping.kind.owner, np.ones(len(mapping.table.cells), dtype=bool)
    if rule.only is None and not rule.without:
        return every
    if key in mapping.columns:
        return cells_where(_owners(mapping), lambda owner: not owner or rule.wants(str(owner)))
    return every & (getattr(rule, key) is not None or rule.wants(mapping.fixed[key]))


def _with_blanks(mapping: ColumnMap, rule: Source) -> ColumnMap:
    """With the rule's marks for a missing value taken out of the columns of figures."""
    if not rule.missing:
        return mapping
    cells = mapping.table.cells.copy()
    figures = [at for ours, at in mapping.columns.items() if ours in mapping.kind.numbers]
    for at in (*figures, *mapping.payouts):
        plain = cells_where(cells[:, at], lambda cell: _unpadded(cell) in rule.missing)
        cells[plain, at] = ""
    return replace(mapping, table=replace(mapping.table, cells=cells))


def _unpadded(cell: Cell) -> str:
    """−99.000000 is the mark −99."""
    return re.sub(r"(?<=\d)\.0+$", "", as_text(cell))


def _owners(mapping: ColumnMap) -> Cells:
    return texts(mapping.table.cells[:, mapping.columns[mapping.kind.owner]])


def _owner_at(mapping: ColumnMap, line: int | None) -> str | None:
    """In a wide table, a line has many owners: the one whose cell is no number."""
    if mapping.kind.owner not in mapping.columns:
        return None
    rows = mapping.table.lines == line
    if mapping.wide:
        rows &= ~cells_where(
            mapping.table.cells[:, -1], lambda c: looks_like_number(c) or is_missing(c)
        )
    return next(iter(_owners(mapping)[rows]), None) or None


def _read_rows(mapping: ColumnMap, sheet: Sheet, rule: Source, stated: TitleFacts) -> ParsedTable:
    kind = mapping.kind
    part = ParsedTable(kind, pd.DataFrame(), [])
    kept = data_rows(mapping, part.skipped, rule.date_format is not None, sheet.delimiter == " ")
    whole, mapping = mapping, replace(mapping, table=mapping.table.only(kept))
    if kind.weighted and (sums := _subtotals(mapping, sheet, rule)).any():
        part.skipped["totals"] += int(sums.sum())
        mapping = replace(mapping, table=mapping.table.only(~sums))
    table = mapping.table
    part.understood += [
        f"{ours} from {quoted(table.header[at]) if table.header[at] else 'the first column'}"
        for ours, at in mapping.columns.items()
        if ours not in mapping.fixed and not mapping.wide
    ] + [f"{ours} is {quoted(value)}" for ours, value in mapping.fixed.items()]
    if len(mapping.payouts) > 1 and not mapping.adjusted:
        names = quoted_list([table.header[at] for at in mapping.payouts])
        part.understood.append(f"the payout has the parts {names}")
    if mapping.wide:
        part.understood.append(f"a column for each {kind.keys[-1]}")
    if kind.describes:
        described = pd.DataFrame({"line": table.lines, "date": _effective_dates(mapping, rule)})
        described[kind.owner] = _identifiers(mapping, kind.owner, rule)
        part.rows = attribute_rows(mapping, described, sheet, rule)
        return part
    columns: dict[str, Cells] = {
        "line": table.lines,
        "date": _dates(mapping, sheet, rule, stated, part),
    }
    for key in kind.keys[: 1 if kind.weighted else None]:
        columns[key] = _identifiers(mapping, key, rule)
    by_snapshot = pd.DataFrame({key: columns[key] for key in ("date", kind.owner)})
    snapshots = by_snapshot.groupby(["date", kind.owner]).ngroup().to_numpy()
    figures = NumberColumns(mapping, sheet, rule, snapshots, stated)
    columns |= figures.read()
    part.understood += figures.remarks
    part.units = figures.remarks
    rows = _in_units(pd.DataFrame(columns), kind, rule, part)
    hold_against_total(whole, mapping, figures, snapshots, sheet, rule)
    if kind.in_currency:
        rows["currency"] = series_rows.currencies(mapping, rule, stated, part)
    figured = kind.numbers if kind.name in EVENT_KINDS else kind.values
    given = [ours for ours in figured if ours in rows] or ["market_value"]
    empty = rows[given].isna().all(axis=1).to_numpy()
    if (
        kind.name == "index_levels"
        and (zero := (rows["level"] == 0).to_numpy()).sum() < len(rows) / 10
    ):
        # Some vendors fill a holiday with zeros.
        empty = empty | zero
    if kind.events and not mapping.adjusted:
        part.events = series_rows.lone_events(rows[empty], kind)
    unused = int(empty.sum()) - (len(part.events.rows) if part.events else 0)
    part.skipped[f"without a {given[0].replace('_', ' ')}"] += unused
    if kind.name == "holdings" and empty.any():
        part.notes += _unvalued(mapping, rows, empty)
    rows, mapping = rows[~empty], replace(mapping, table=table.only(~empty))
    if kind.weighted:
        rows = read_positions(
            mapping, rows, figures, ~empty, snapshots[~empty], rule, stated.cash, part
        )
    if mapping.adjusted:
        rows = series_rows.settle_adjusted(mapping, rows, part)
    if kind.name in ("index_levels", "index_returns"):
        rows = series_rows.settle_index(mapping, rows, stated, part)
    if kind.name == "prices":
        part.mentions = series_rows.currency_mentions(rows)
    if kind.name == "navs":
        part.notes += series_rows.against_stated_changes(mapping, rows, sheet, rule)
    part.rows = rows.reindex(columns=["line", *kind.stored])
    return part


def _in_units(rows: pd.DataFrame, kind: Kind, rule: Source, part: ParsedTable) -> pd.DataFrame:
    """Exchange rates for one unit of their base, and a note of curves that are of spot rates."""
    if kind.name == "curves" and rule.basis == "spot":
        text = "The curve {} has spot rates. Where par yields are needed, they are worked out."
        part.notes += [Note(SPOT_CURVE, text.format(name), name) for name in set(rows["curve"])]
    if kind.name != "fx":
        return rows
    units = rows["base"].map(rule.per).fillna(1) if isinstance(rule.per, dict) else rule.per
    return rows.assign(rate=rows["rate"] / units)


def _unvalued(mapping: ColumnMap, rows: pd.DataFrame, empty: NDArray[np.bool_]) -> list[Note]:
    """Positions without a value, unless the other weights show that they are worth nothing."""
    names = texts(mapping.table.cells[:, mapping.columns["security"]])
    rows, notes = rows.assign(security=names, lacking=empty & (names != "")), []
    for (date, fund), snapshot in rows.groupby(["date", "fund"]):
        whole = "weight" in snapshot and snapshot["weight"].sum() > 0.995
        if (lacking := snapshot["security"][snapshot["lacking"]].tolist()) and not whole:
            day = str(date)[:10]
            text = (
                f"The holdings of {fund} on {day} give no value for {quoted_list(lacking)}, so "
                "they are attributed as if the fund did not hold that."
            )
            notes.append(Note("unvalued", text, str(fund), day))
    return notes


def _subtotals(mapping: ColumnMap, sheet: Sheet, rule: Source) -> NDArray[np.bool_]:
    cells, roles = mapping.table.cells, mapping.roles
    bare = unnamed(mapping)
    labelled = cells_where(cells[:, mapping.columns["security"]], may_be_total)
    for at in roles.get("name", [])[:1]:
        labelled |= bare & cells_where(cells[:, at], may_be_total)
    if not (labelled | bare).any():
        return labelled
    ours = "weight" if "weight" in mapping.columns else "market_value"
    amounts = NumberColumns(
        mapping, sheet, rule, np.zeros(len(cells)), TitleFacts({}, [])
    ).as_written(ours)
    return subtotals(np.nan_to_num(amounts), labelled, bare, exact=ours == "market_value")


def _identifiers(mapping: ColumnMap, key: str, rule: Source) -> Cells:
    table, at = mapping.table, mapping.columns.get(key)
    found = None if at is None else texts(table.cells[:, at])
    if found is not None and mapping.kind.name == "fx":
        found = np.array([code.upper() for code in found], dtype=object)
    if key in mapping.fixed:
        _require_one(mapping, key, [] if found is None else sorted(set(found) - {""}))
        found = np.full(len(table.cells), mapping.fixed[key], dtype=object)
    else:
        assert found is not None and at is not None
        if (blank := found == "").any():
            raise FileError(f"the {key} is blank.", int(table.lines[blank][0]), table.header[at])
        if key in ("fund", "index") and (notes := cells_where(found, is_footnote)).any():
            cause = f"{quoted(found[notes][0])} is a footnote, and no {key}'s name."
            raise FileError(cause, int(table.lines[notes][0]), table.header[at])
    if key == mapping.kind.owner and rule.rename:
        return np.array([rule.rename.get(name, name) for name in found], dtype=object)
    return found


def _require_one(mapping: ColumnMap, key: str, own: list[str]) -> None:
    """A rule may rename the file's one owner. It cannot make one currency into another."""
    if len(own) > 1:
        raise FileError(
            f"the rule gives one {key}, but the file lists several: {quoted_list(own)}. Take "
            f"`{key}` out of the rule, or choose one with `only`."
        )
    if mapping.kind.name == "fx" and own and own != [mapping.fixed[key].upper()]:
        raise FileError(
            f"the rule gives the {key} currency as {mapping.fixed[key]}, and the file as {own[0]}."
        )


def _dates(
    mapping: ColumnMap, sheet: Sheet, rule: Source, stated: TitleFacts, part: ParsedTable
) -> Cells:
    table, at = mapping.table, mapping.columns.get("date")
    if rule.date and (at is None or len(set(table.cells[:, at])) <= 1):
        found = _one_date([(table.header_line, rule.date)], "date in [[sources]]", rule)
        own = stated.dates if at is None else [(table.header_line, c) for c in table.cells[:1, at]]
        _note_overruled(own, found, rule, part)
    elif at is None:
        found = _one_date(stated.dates, "title", rule)
    else:
        cells, by_month = table.cells[:, at], rule.dated not in (None, "day")
        found = parse_dates(cells, table.lines, table.header[at], rule.date_format, by_month)
        if sheet.from_1904:
            serial = cells_where(cells, lambda c: isinstance(c, int | float) and c < 100_000)
            found = found + _DAYS_TO_1904 * serial
        if rule.date:
            text = "The file has several dates, so `date` in its rule is not used."
            part.notes.append(Note("rule-date", text))
    if rule.dated not in (None, "day"):
        found = period_ends(found, rule.dated or "")
    return np.broadcast_to(found, len(table.cells))


def _note_overruled(
    own: list[tuple[int, Cell]], ruled: Cells, rule: Source, part: ParsedTable
) -> None:
    """Say that the rule's date is used, and warn if the file's own is another."""
    part.understood[:] = [each for each in part.understood if not each.startswith("date from ")]
    part.understood.append(f"date is {rule.date}, by the rule")
    with suppress(FileError):
        if own and (found := _one_date(own, "date", rule)) != ruled:
            text = f"The file is dated {found[0]}, but its rule's date, {ruled[0]}, is used."
            part.notes.append(Note("rule-date", text))


def _one_date(candidates: list[tuple[int, Cell]], place: str, rule: Source) -> Cells:
    lines, cells = zip(*candidates, strict=True)
    found = parse_dates(np.array(cells, dtype=object), np.array(lines), place, rule.date_format)
    if len(set(found)) > 1:
        cause = f"the title rows give several dates: {', '.join(map(str, np.unique(found)))}."
        raise FileError(
            cause, lines[0], settle=[Ask("date", np.unique(found).astype(str).tolist())]
        )
    return found[:1]


def _effective_dates(mapping: ColumnMap, rule: Source) -> Cells:
    table = mapping.table
    dates = np.full(len(table.cells), "NaT", dtype="datetime64[D]")
    if (at := mapping.columns.get("date")) is not None:
        given = texts(table.cells[:, at]) != ""
        cells = table.cells[given, at]
        dates[given] = parse_dates(cells, table.lines[given], table.header[at], rule.date_format)
    elif rule.date:
        dates[:] = _one_date([(table.header_line, rule.date)], "date in [[sources]]", rule)
    return dates
