"""Files loaded on trial, tie-outs and all, into a warehouse in memory."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from navproof.feeds.reader import Reader
from navproof.feeds.storing import FileReport, Storer
from navproof.workspace.sources import Source
from warehouse.database import Connection, scalar, scratch, transaction
from warehouse.errors import FileError, quoted

_SHOWN_OWNERS = 6


@dataclass(frozen=True)
class Preview:
    """What a file would load. `by_kind` has the funds, indices or securities of each kind."""

    report: FileReport
    by_kind: dict[str, list[str]]
    largest_rate: float | None = None

    @property
    def owners(self) -> list[str]:
        return sorted({owner for owners in self.by_kind.values() for owner in owners})

    def __str__(self) -> str:
        return described([self])


def described(previews: list[Preview]) -> str:
    """Such as `20 rows of navs, for "ALPHA", 2024-01-02 to 2024-01-31`."""
    counts: dict[str, int] = {}
    for kind, count in (pair for each in previews for pair in each.report.rows.items()):
        counts[kind] = counts.get(kind, 0) + count
    rows = " and ".join(f"{n:,} row{'s' * (n != 1)} of {kind}" for kind, n in counts.items() if n)
    owners = sorted({owner for each in previews for owner in each.owners})
    named = ", ".join(map(quoted, owners[:_SHOWN_OWNERS]))
    more = f" and {len(owners) - _SHOWN_OWNERS:,} more" if len(owners) > _SHOWN_OWNERS else ""
    ends = (date for each in previews for date in (each.report.first_date, each.report.last_date))
    dates = sorted(filter(None, ends))
    span = f", {' to '.join(sorted({dates[0], dates[-1]}))}" if dates else ""
    return f"{rows}, for {named}{more}{span}" if rows else "no rows"


class Trials:
    """Each trial is a load of its own, and is made once. Dates are left as the files give them."""

    def __init__(self, reader: Reader, progress: Callable[[int], None] = lambda done: None) -> None:
        self._reader, self._progress = reader, progress
        self._outcomes: dict[tuple[Path, str], Preview | FileError] = {}

    @cached_property
    def con(self) -> Connection:
        return scratch()

    def of(self, path: Path, rule: Source) -> Preview | FileError:
        key = path, rule.signature
        if key not in self._outcomes:
            try:
                self._outcomes[key] = self._load(path, rule, len(self._outcomes) + 1)
            except FileError as error:
                self._outcomes[key] = error.with_traceback(None)
            self._progress(len(self._outcomes))
        return self._outcomes[key]

    def _load(self, path: Path, rule: Source, load_id: int) -> Preview:
        con = self.con
        with transaction(con):
            report = Storer(con, None, self._reader).store(path, "", rule, load_id).report
        owners = con.execute(
            "SELECT kind, list(owner ORDER BY owner) FROM extents WHERE load_id = ? GROUP BY kind",
            [load_id],
        ).fetchall()
        rates = "SELECT max(abs(rate)) FROM rates WHERE load_id = ?"
        largest = scalar(con, rates, [load_id]) if "rates" in report.rows else None
        return Preview(report, dict(owners), largest)
