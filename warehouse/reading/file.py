"""Reading a whole file: every table of every sheet, or the reason why not."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from warehouse.errors import FileError, quoted, toml_text
from warehouse.kinds import KINDS
from warehouse.reading.column_mapping import map_columns
from warehouse.reading.column_roles import NotATable, quoted_list
from warehouse.reading.formats import read_sheets
from warehouse.reading.parsed import Note, ParsedTable
from warehouse.reading.rows import read_rows
from warehouse.reading.sheet import InferredEncoding, Sheet, as_text
from warehouse.reading.tables import Table, same_name, tables
from warehouse.reading.titles import TitleFacts, title_facts
from warehouse.sources import Source


def read_file(data: bytes, rule: Source) -> list[ParsedTable]:
    """The file's rows. A sheet that holds no known table is left out, with a note."""
    sheets = _chosen(read_sheets(data, rule.encoding), rule)
    found = [(sheet, _joined(list(tables(sheet, rule)))) for sheet in sheets]
    shared = _shared_fund([each[0] for _, each in found if each])
    parts: list[ParsedTable] = []
    left: list[tuple[Sheet, FileError]] = []
    for sheet, each in found:
        try:
            own = list(_read_sheet(sheet, each, _for_sheet(rule, sheet), shared, len(sheets) > 1))
        except FileError as error:
            error.sheet = sheet.name if len(sheets) > 1 else None
            if not isinstance(error, NotATable):
                if len(sheets) > 1 and error.settle:
                    each_own = '"{sheet}"    # each sheet\'s own name; or "NAME" for them all'
                    error.settle = [line.replace('"NAME"', each_own) for line in error.settle]
                    error.settle.append(f"# sheet = {toml_text(sheet.name or '')} reads one sheet")
                raise
            left.append((sheet, error))
            continue
        if sheet.inferred:
            own[0].notes.append(_encoding_note(sheet.inferred, own))
        if sheet.name:
            own[0].understood.insert(0, f"sheet {quoted(sheet.name)}")
        parts += [part for part in own if not _in_another_sheet(parts, part, sheet)]
    if not parts:
        raise max(left, key=lambda pair: len(pair[0].rows))[1]
    if left:
        names = quoted_list([sheet.name or "" for sheet, _ in left])
        parts[0].notes.append(Note("left-out", f"Not loaded, for want of a known table: {names}."))
    return parts + [part.events for part in parts if part.events]


def _shared_fund(firsts: list[Table]) -> dict[str, str]:
    """A workbook about one fund may name it once. Sheets of one shape are different funds."""
    funds = {title_facts(table.titles).owners.get("fund") for table in firsts} - {None}
    alike = len({tuple(table.header) for table in firsts}) < len(firsts)
    return {"fund": str(funds.pop())} if len(funds) == 1 and not alike else {}


def _for_sheet(rule: Source, sheet: Sheet) -> Source:
    name = re.sub(r"\.[A-Za-z]{2,4}$", "", (sheet.name or "").rpartition("/")[2])
    owners = ("fund", "index", "series", "security")
    return rule.model_copy(
        update={key: name or None for key in owners if getattr(rule, key) == "{sheet}"}
    )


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
            settle=[f"sheet = {toml_text(sheet.name or '')}    # or the other"],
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
                        settle=[f'encoding = "{inferred.encoding}"    # or gbk, cp1251, cp1256, …'],
                    )
    text = f"Read as {inferred.encoding}. If names look wrong, set `encoding` in [[sources]]."
    return Note("encoding", text)


def _chosen(sheets: list[Sheet], rule: Source) -> list[Sheet]:
    names = [sheet.name or "" for sheet in sheets]
    if rule.sheet is not None and any(names):
        chosen = [s for s, name in zip(sheets, names, strict=True) if same_name(name, rule.sheet)]
        if not chosen:
            raise FileError(
                f"there is no sheet {quoted(rule.sheet)}. There are {quoted_list(names)}."
            )
        return chosen
    chosen = [s for s in sheets if not s.hidden and any(c != "" for row in s.rows for c in row)]
    if not chosen:
        raise FileError("the file is empty.")
    return chosen


def _joined(found: list[Table]) -> list[Table]:
    """Tables that only repeat the header, as pages do, made one."""
    groups: list[list[Table]] = []
    for table in found:
        stated = title_facts(table.titles)
        first = groups[-1][0] if groups else None
        if first and table.header == first.header and not (stated.owners or stated.dates):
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
            settle=[
                'kind = "navs"    # or another kind; or ignore = true if this is not data',
                'columns = { date = "ITS HEADER", nav = "ITS HEADER" }',
            ],
        )
    parts: list[ParsedTable] = []
    for table in found:
        stated = title_facts(table.titles)
        stated = replace(stated, owners=shared | stated.owners)
        if parts and table.header != found[0].header:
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


def _could_be(table: Table, rule: Source, stated: TitleFacts) -> bool:
    """Among several sheets, `kind` picks those that say they are of that kind or say nothing."""
    try:
        own = map_columns(table, rule.model_copy(update={"kind": None}), stated).kind
    except FileError:
        return True
    return own.snapshot == (rule.kind in ("holdings", "index_weights", "segments")) and (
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
