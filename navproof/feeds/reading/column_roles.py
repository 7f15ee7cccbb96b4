"""The roles that a table's columns could play, and the choice between rivals for one."""

import numpy as np

from navproof.feeds.reading.column_names import (
    FIGURES,
    GUESSED,
    PERHAPS_TOTAL,
    ranked_role,
    role_of,
    words,
)
from navproof.feeds.reading.dates import is_dated
from navproof.feeds.reading.numbers import is_missing, looks_like_number
from navproof.feeds.reading.sheet import Cell, as_text
from navproof.feeds.reading.tables import Table, same_name
from navproof.workspace.sources import Source
from warehouse.errors import Ask, FileError, NotATable, quoted


def quoted_list(names: list[str]) -> str:
    named = [quoted(name) for name in names if name]
    return ", ".join(named[:12]) + (" and more" if len(named) > 12 else "")


class ColumnRoles:
    """A table's columns by role, the best-named first. The cells may overrule a name."""

    def __init__(self, table: Table, rule: Source) -> None:
        self.table = table
        self.ranked: dict[str, list[tuple[int, int]]] = {}
        self.chosen = {ours: self._find(theirs) for ours, theirs in rule.columns.items()}
        for ours, at in self.chosen.items():
            self.ranked[role_of(ours) or ours] = [(-1, at)]
        named = [(at, ranked_role(name)) for at, name in enumerate(table.header)]
        dated = "date" in self or any(
            found and found[0] in ("date", "ex_date") for _, found in named
        )
        if not dated and any(map(is_dated, table.cells[:15, 0])):
            named[0] = 0, ("date", 0)
        for at, found in named:
            if found and at not in self.chosen.values() and not self._holds_figures(found[0], at):
                self.ranked.setdefault(found[0], []).append((found[1], at))
        for entries in self.ranked.values():
            entries.sort()
        # Beside a ticker, a column called Security holds names.
        ids = self.ranked.get("security", [])
        if len(ids) > 1 and ids[0][0] >= 0 and self._are_names_beside_codes(ids):
            self.ranked.setdefault("name", []).append(ids.pop(0))

    def _find(self, theirs: str) -> int:
        header = self.table.header
        found = [at for at, name in enumerate(header) if same_name(name, theirs)] or [
            at for at, name in enumerate(header) if words(name) == words(theirs)
        ]
        if not found and theirs.isdigit() and 0 < int(theirs) <= len(header):
            return int(theirs) - 1
        if len(found) != 1:
            raise NotATable(
                f"the rule names the column {quoted(theirs)}, which is there {len(found)} times. "
                f"The header has {quoted_list(header)}.",
                self.table.header_line,
            )
        return found[0]

    def sample(self, at: int) -> list[Cell]:
        return [cell for cell in self.table.cells[:200, at] if cell != ""]

    def _is_empty(self, at: int) -> bool:
        return bool(len(self.table.cells)) and not (self.table.cells[:, at] != "").any()

    def named(self, places: list[int]) -> list[object]:
        """As a rule would name these columns: by position, where their names will not do."""
        header = self.table.header
        return [
            header[at]
            if header.count(header[at]) == 1 and header[at] and header[at] != str(at + 1)
            else at + 1
            for at in places
        ]

    def _holds_figures(self, role: str, at: int) -> bool:
        """Whether a column called Fund or Benchmark has that one's values, and not its name."""
        cells = self.sample(at) if role in ("fund", "index") else []
        return bool(cells) and all(looks_like_number(c) and not as_text(c).isdigit() for c in cells)

    def _are_names_beside_codes(self, ids: list[tuple[int, int]]) -> bool:
        """Whether the first of these columns reads as names, and another has codes to use."""
        texts = [as_text(cell) for cell in self.sample(ids[0][1])]
        are_names = 2 * sum(" " in text or text != text.upper() for text in texts) > len(texts)
        others = (cell for _, at in ids[1:] for cell in self.sample(at))
        return are_names and not all(map(is_missing, others))

    def digits(self, at: int) -> float:
        """How many digits a typical number in a column has before any separator of decimals."""
        texts = [as_text(cell) for cell in self.sample(at) if looks_like_number(cell)]
        wholes = (
            text[: max(text.rfind("."), text.rfind(","))] if set(text) & set(".,") else text
            for text in texts
        )
        return float(np.median([sum(map(str.isdigit, whole)) for whole in wholes] or [0]))

    def __contains__(self, role: str) -> bool:
        return role in self.ranked

    def places(self, role: str) -> list[int]:
        return [at for _, at in self.ranked.get(role, [])]

    def is_guess(self, role: str) -> bool:
        return role in self and self.ranked[role][0][0] == GUESSED

    def prefer(self, role: str, proved: list[int]) -> None:
        """Of columns whose names have an equal claim, put first the one that the cells bear out."""
        entries = self.ranked.get(role, [])
        if len(proved) == 1 and (entries[0][0], proved[0]) in entries:
            self.ranked[role] = sorted((was + (at != proved[0]), at) for was, at in entries)

    def best(self, ours: str, roles: tuple[str, ...]) -> int | None:
        """The one column for `ours`. Where two have an equal claim, neither is taken."""
        role = next((role for role in roles if role in self), None)
        if role is None:
            return None
        rank, at = self.ranked[role][0]
        rivals = [place for other, place in self.ranked[role] if other == rank]
        name = words(self.table.header[at])
        if role == "nav" and rank >= 0:
            # The whole fund's value goes by the same names as one share's.
            rivals[:0] = [
                price
                for price in self.places("price")[:1]
                if name in PERHAPS_TOTAL or self.digits(at) > self.digits(price) + 1
            ]
        if role in FIGURES and rank >= 0 and ours != "market_value" and self._is_empty(at):
            # The figure that its name promises may be in another column.
            others = [place for place in self.numeric() if place != at]
            rivals = [*others, at] if others and "security" not in self else rivals
        if len(rivals) > 1:
            raise self.which(ours, rivals)
        return rivals[0]

    def which(self, ours: str, places: list[int]) -> FileError:
        names = [self.table.header[at] for at in places]
        if len(set(names)) < len(names):
            by_place = [Ask(f"columns.{ours}", [at + 1 for at in places], "by its position")]
            cause = f"two columns are called {quoted(names[0])}."
            return FileError(cause, self.table.header_line, settle=by_place)
        return FileError(
            f"the {ours} could be any of {quoted_list(names)}.",
            self.table.header_line,
            settle=[Ask(f"columns.{ours}", names)],
        )

    def numeric(self) -> list[int]:
        """The named columns, dates apart, with any number in them or a spreadsheet's error."""
        named = (at for rank, at in self.ranked.get("date", []) if rank == GUESSED)
        dates = {*self.places("date")[:1], *named}
        return [
            at
            for at, name in enumerate(self.table.header)
            if name
            and at not in dates
            and (
                not len(self.table.cells)
                or any(
                    looks_like_number(c) or str(c).startswith("#") for c in self.table.cells[:, at]
                )
            )
        ]
