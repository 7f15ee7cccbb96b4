"""Reading a whole file: every table of every sheet, or the reason why not."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from navproof.feeds.profiles import Profile, Profiles
from navproof.feeds.reading.column_mapping import map_columns
from navproof.feeds.reading.column_names import with_own_names
from navproof.feeds.reading.column_roles import quoted_list
from navproof.feeds.reading.dates import is_dated
from navproof.feeds.reading.formats import read_sheets
from navproof.feeds.reading.parsed import Note, ParsedTable
from navproof.feeds.reading.rows import read_rows
from navproof.feeds.reading.sheet import InferredEncoding, Sheet, as_text
from navproof.feeds.reading.sheet_rules import chosen_sheets, for_sheet, is_wanted, ruled_sheets
from navproof.feeds.reading.tables import Table, tables, titles_of, where
from navproof.feeds.reading.titles import TitleFacts, title_facts
from navproof.feeds.reading.transposing import is_data
from navproof.workspace.sources import OWNER_KEYS, SHEET, Source
from warehouse.errors import IGNORE, Ask, FileError, NotATable, quoted
from warehouse.kinds import CASH, KINDS


@dataclass(frozen=True)
class ReadFile:
    """A file's tables. `rule` is the one that was used, with the keys of any `profile`."""

    parts: list[ParsedTable]
    rule: Source
    profile: Profile | None


def read_file(
    data: bytes, rule: Source, own_names: Mapping[str, list[str]], profiles: Profiles
) -> ReadFile:
    """A sheet that holds no known table is left out, with a note."""
    sheets = chosen_sheets(read_sheets(data, profiles.expanded(rule).encoding), rule)
    profile = profiles.of(sheets, rule)
    ruled = [
        (with_own_names(sheet, own_names), own)
        for sheet, own in ruled_sheets(sheets, rule, profile)
    ]
    wanted = [(sheet, own) for sheet, own in ruled if is_wanted(sheet, own)]
    parts = _read_sheets(wanted, len(ruled) > 1) if wanted else []
    if parts and profile:
        parts[0].understood.insert(0, f"the layout of {profile.publisher}")
        parts[0].notes += [Note("profile", profile.warning)] if profile.warning else []
    parts += [part.events for part in parts if part.events]
    return ReadFile(parts, profile.under(rule) if profile else rule, profile)


def _read_sheets(ruled: list[tuple[Sheet, Source]], several: bool) -> list[ParsedTable]:
    sheets, found = [sheet for sheet, _ in ruled], [_tables_or_fault(*pair) for pair in ruled]
    shared = _shared_fund([each[0] for each in found if isinstance(each, list) and each])
    parts: list[ParsedTable] = []
    left: list[tuple[Sheet, FileError]] = []
    for (sheet, rule), each in zip(ruled, found, strict=True):
        try:
            if isinstance(each, FileError):
                raise each
            own = list(_read_sheet(sheet, each, for_sheet(rule, sheet), shared, several))
        except FileError as error:
            if several:
                error.sheet = sheet.name
                error.settle = [_for_several(ask, sheets) for ask in error.settle]
            if not isinstance(error, NotATable):
                raise
            left.append((sheet, error))
        else:
            _describe(sheet, own)
            parts += [part for part in own if not _in_another_sheet(parts, part, sheet)]
    return _noting_left_out(parts, left)


def _tables_or_fault(sheet: Sheet, rule: Source) -> list[Table] | FileError:
    try:
        return [where(table, rule.where) for table in _joined(list(tables(sheet, rule)))]
    except FileError as error:
        return error


def _describe(sheet: Sheet, parts: list[ParsedTable]) -> None:
    if sheet.inferred:
        parts[0].notes.append(_encoding_note(sheet.inferred, parts))
    if sheet.standard:
        parts[0].understood.insert(0, sheet.standard)
    if sheet.name:
        parts[0].understood.insert(0, f"sheet {quoted(sheet.name)}")


def _noting_left_out(
    parts: list[ParsedTable], left: list[tuple[Sheet, FileError]]
) -> list[ParsedTable]:
    if not parts:
        raise max(left, key=lambda pair: len(pair[0].rows))[1]
    if left:
        names = quoted_list([sheet.name or "" for sheet, _ in left])
        parts[0].notes.append(Note("left-out", f"Not loaded, for want of a known table: {names}."))
    return parts


def _for_several(ask: Ask, sheets: list[Sheet]) -> Ask:
    if ask.options or ask.key not in OWNER_KEYS:
        return ask
    hint = f"each sheet's own name; or one for them all. `sheet` reads one of {len(sheets)}"
    return Ask(ask.key, [SHEET], hint)


def _where_the_header_is(sheet: Sheet) -> list[Ask]:
    """Just above the first row of figures, if there is one."""
    first = next(
        (at for at, row in enumerate(sheet.rows[:500]) if len(row) > 1 and is_data(row)), None
    )
    if first is None:
        return IGNORE
    headed = first and sum(cell != "" for cell in sheet.rows[first - 1]) > 1
    kinds = ["navs", "holdings", "prices", "index_levels", "fund_returns", "rates"]
    if not any(map(is_dated, sheet.rows[first])):
        kinds.insert(0, kinds.pop(1))
    return [Ask("header", [sheet.lines[first - 1] if headed else False]), Ask("kind", kinds)]


def _shared_fund(firsts: list[Table]) -> dict[str, str]:
    """A workbook about one fund may name it once. Sheets of one shape are different funds."""
    funds = {title_facts(table.titles).owners.get("fund") for table in firsts} - {None}
    alike = len({tuple(table.header) for table in firsts}) < len(firsts)
    return {"fund": str(funds.pop())} if len(funds) == 1 and not alike else {}


def _in_another_sheet(earlier: list[ParsedTable], part: ParsedTable, sheet: Sheet) -> bool:
    """Whether a snapshot is a copy of another sheet's. It may add to one, but never overlap it."""
    keys = ["date", part.kind.owner]
    others = [each.rows for each in earlier if each.kind == part.kind and part.kind.weighted]
    if not others or (same := pd.concat(others).merge(part.rows[keys].drop_duplicates())).empty:
        return False
    columns = list(part.kind.columns)
    if same[columns].equals(part.rows[columns].reset_index(drop=True)):
        return True
    both = pd.concat([same, part.rows])
    if (
        both["weight"].isna().any()
        or (both.groupby(keys)["weight"].sum() > 1.02).any()
        or len(same.merge(part.rows, on=[*keys, "security"]))
    ):
        raise FileError(
            f"another sheet has positions of {same[part.kind.owner].iloc[0]} on the same date, and "
            "they may not be meant to be added together.",
            settle=[Ask("sheet", [sheet.name], "or the other")],
            sheet=sheet.name,
        )
    return False


def _encoding_note(inferred: InferredEncoding, parts: list[ParsedTable]) -> Note:
    """A likely encoding will do for text that is not kept, but never for an identifier."""
    for part in () if inferred.sure else parts:
        for key in part.kind.keys:
            for name in part.rows[key].unique():
                if not name.isascii():
                    raise FileError(
                        f"the text is not UTF-8, and its encoding cannot be told for sure. As "
                        f"{inferred.encoding}, a name reads {quoted(name)}.",
                        settle=[Ask("encoding", [inferred.encoding, "gbk", "cp1251", "cp1256"])],
                    )
    text = f"Read as {inferred.encoding}. If names look wrong, set `encoding` in [[sources]]."
    return Note("encoding", text)


def _is_yearly(table: Table) -> bool:
    """Whether its rows are years, as in the summary below a table of months."""
    firsts = [as_text(cell) for cell in table.cells[:5, 0]]
    return bool(firsts) and all(re.fullmatch(r"(19|20)\d\d", text) for text in firsts)


def _joined(found: list[Table]) -> list[Table]:
    """Tables that only repeat the header, as pages do, made one."""
    groups: list[list[Table]] = []
    for table in found:
        stated = title_facts(table.titles)
        first = groups[-1][0] if groups else None
        alone = stated.owners or stated.dates or _is_yearly(table)
        if first and table.header == first.header and not alone:
            groups[-1].append(table)
        else:
            groups.append([table])
    joined = []
    for group in groups:
        width = max(each.cells.shape[1] for each in group)
        padded = [
            np.pad(each.cells, ((0, 0), (0, width - each.cells.shape[1])), constant_values="")
            for each in group
        ]
        joined.append(
            replace(
                group[0],
                cells=np.concatenate(padded),
                lines=np.concatenate([each.lines for each in group]),
                widths=np.concatenate([each.widths for each in group]),
            )
        )
    return joined


def _read_sheet(
    sheet: Sheet, found: list[Table], rule: Source, shared: dict[str, str], among_several: bool
) -> Iterator[ParsedTable]:
    if not found:
        first = next((row for row in sheet.rows if any(row)), [])
        raise NotATable(
            f"no header was found that fits a kind of file. The first row has "
            f"{quoted_list([as_text(cell) for cell in first])}.",
            sheet.lines[sheet.rows.index(first)] if first else None,
            settle=_where_the_header_is(sheet),
        )
    parts: list[ParsedTable] = []
    for table in found:
        stated = title_facts(titles_of(table, rule), sheet.short_name)
        stated = replace(stated, owners=shared | stated.owners)
        if parts and parts[0].kind.weighted and table.header != found[0].header:
            parts += _further_positions(parts, table, sheet, rule, stated)
            continue
        if parts and (table.header != found[0].header or _is_yearly(table)):
            parts[0].notes.append(_second_table(table))
            continue
        if among_several and rule.kind and not _could_be(table, rule, stated):
            raise NotATable(f"this is not a table of {rule.kind}.", table.header_line)
        part = read_rows(map_columns(table, rule, stated), sheet, rule, stated)
        if parts and _repeats_snapshot(parts, part):
            parts[0].notes.append(_second_table(table))
        else:
            parts.append(part)
    yield from parts


def _further_positions(
    parts: list[ParsedTable], table: Table, sheet: Sheet, rule: Source, stated: TitleFacts
) -> list[ParsedTable]:
    """A table under another header belongs to the first if it fits in what that leaves of 100%."""
    kind, first = parts[0].kind, parts[0].rows
    with suppress(FileError, IndexError):
        owners = {kind.owner: first[kind.owner].iloc[0]} | stated.owners
        stated = replace(stated, owners=owners, dates=stated.dates or [(1, first["date"].iloc[0])])
        ruled = rule.model_copy(update={"kind": kind.name, "columns": {}})
        part = read_rows(map_columns(table, ruled, stated), sheet, ruled, stated)
        both = pd.concat([each.rows for each in (*parts, part)])
        shared = part.rows["security"].isin(set(first["security"]) - {CASH})
        if both["weight"].notna().all() and both["weight"].sum() < 1.02 and not shared.any():
            return [part] if len(part.rows) else []
    parts[0].notes.append(_second_table(table))
    return []


def _could_be(table: Table, rule: Source, stated: TitleFacts) -> bool:
    """Among several sheets, `kind` picks those that say they are of that kind or say nothing."""
    try:
        own = map_columns(table, rule.model_copy(update={"kind": None}), stated).kind
    except FileError:
        return True
    return own.snapshot == (rule.kind in KINDS and KINDS[rule.kind].snapshot) and (
        own.describes == KINDS[rule.kind or ""].describes
    )


def _second_table(table: Table) -> Note:
    return Note(
        "second-table", f"Another table starts on line {table.header_line}; it was not loaded."
    )


def _repeats_snapshot(earlier: list[ParsedTable], part: ParsedTable) -> bool:
    """Whether a table is a second view of a snapshot that is already complete."""
    if not part.kind.weighted or part.rows.empty:
        return False
    keys = ["date", part.kind.owner]
    first = part.rows.iloc[0]
    same = [each.rows[(each.rows[keys] == first[keys]).all(axis=1)] for each in earlier]
    weights = sum(float(rows["weight"].sum()) for rows in same)
    return weights > 0.98 or any(first["security"] in set(rows["security"]) for rows in same)
