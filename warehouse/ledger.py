"""The record of what was found, decided and sent. Like the data, it is only appended to."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import astuple, dataclass, field
from enum import StrEnum
from typing import Any

from warehouse.database import Connection, append, now, records, renaming, scalar, transaction

COMPLIANCE = ""
"""Stands where a fund's code would, for the compliance report. No fund can have it."""
BOARD = "board:"
"""With a board's name after it, stands there for that board's packs."""
FOR_PACKS = " pack"
"""Ends the cadence of a fund's edition that is not mailed, but bound into packs."""


@dataclass(frozen=True)
class NightRecord:
    """One fund's night. `fingerprint` stands for its inputs, and `sha256` for its PDF.

    `summary` is JSON, here and in an edition.
    """

    fund: str
    as_of: dt.date
    fingerprint: str
    sha256: str
    summary: str


@dataclass(frozen=True)
class Edition:
    """A message and its archived PDF. `as_of` is the end of the period that it stands for."""

    message_id: str
    fund: str
    as_of: dt.date
    correction: int
    cadence: str
    subject: str
    text: str
    html: str
    path: str | None
    sha256: str | None
    loads: list[int]
    settings: str
    version: str
    summary: str
    issued_at: dt.datetime = field(default_factory=now)

    @property
    def nightly(self) -> bool:
        return self.cadence.startswith("nightly")


@dataclass(frozen=True)
class Shown:
    """The values as an edition had them, against which later ones are compared."""

    dates: list[dt.date]
    fund: list[float]
    benchmark: list[float | None] | None


class DecisionKind(StrEnum):
    RELEASE = "release"
    STOP = "stop"
    ACKNOWLEDGE = "acknowledge"


@dataclass(frozen=True)
class Decision:
    """`key` stands for just what the person saw: a problem, or an edition and why it waited."""

    kind: str
    fund: str
    key: str
    person: str
    note: str
    decided_at: dt.datetime = field(default_factory=now)


class Delivery(StrEnum):
    QUEUED = "queued"
    SENT = "sent"
    FAILED = "failed"
    REFUSED = "refused"
    DROPPED = "dropped"


@dataclass(frozen=True)
class DeliveryRecord:
    """Where a message stands with one of its recipients."""

    message_id: str
    fund: str
    as_of: dt.date
    correction: int
    cadence: str
    recipient: str
    outcome: Delivery
    detail: str
    recorded_at: dt.datetime


@dataclass(frozen=True)
class ReviewRecord:
    """`screens` are those that the review covers, and `fired_since` those of later nights."""

    fund: str
    person: str
    decision: str
    note: str
    screens: list[str]
    reviewed_at: dt.datetime
    fired_since: list[str] | None
    private: bool = False


class Ledger:
    """`renamed` gives today's code for a fund's former one, under which its records are read."""

    def __init__(
        self,
        con: Connection,
        known_at: dt.datetime | None = None,
        renamed: Mapping[str, str] | None = None,
    ) -> None:
        self._nights, self._reviews, self._issued = (
            renaming(table, "fund", renamed or {}) for table in ("results", "reviews", "editions")
        )
        self._con, self._inside = con, False
        self._known_at = known_at or dt.datetime.max

    def record(self, result: NightRecord) -> None:
        append(self._con, "results", *astuple(result), now())

    def _results(self, where: str, parameters: list[object]) -> dict[str, NightRecord]:
        rows = records(
            self._con,
            f"""SELECT DISTINCT ON (fund) * EXCLUDE (recorded_at) FROM {self._nights}
            WHERE recorded_at <= ? AND {where} ORDER BY fund, as_of DESC, recorded_at DESC""",
            [self._known_at, *parameters],
        )
        return {row["fund"]: NightRecord(**row) for row in rows}

    def results_on(self, as_of: dt.date) -> dict[str, NightRecord]:
        return self._results("as_of = ?", [as_of])

    def latest_results(self) -> dict[str, NightRecord]:
        """Each fund's latest result. One for a date beyond the data gives way to any newer run."""
        beyond = """as_of > (SELECT max(last_date) FROM extents) AND recorded_at < (
            SELECT max(recorded_at) FROM results later WHERE later.fund = results.fund)"""
        return self._results(f"NOT ({beyond})", [])

    def results_before(self, as_of: dt.date) -> dict[str, NightRecord]:
        """Each fund's latest result from an earlier night."""
        return self._results("as_of < ?", [as_of])

    def review(
        self,
        fund: str,
        person: str,
        decision: str,
        note: str,
        screens: list[str],
        at: dt.datetime | None = None,
        private: bool = False,
    ) -> None:
        append(self._con, "reviews", fund, person, decision, note, screens, at or now(), private)

    def every_review(self) -> list[dict[str, Any]]:
        """The latest first."""
        sql = f"""SELECT fund, person AS "by", decision AS finding, note, screens,
            reviewed_at AS "at", private FROM {self._reviews} ORDER BY reviewed_at DESC"""
        return records(self._con, sql)

    def has_decided(self, person: str, key: str, at: dt.datetime) -> bool:
        sql = """SELECT 1 FROM reviews WHERE person = $1 AND reviewed_at = $3 UNION ALL
            SELECT 1 FROM decisions WHERE person = $1 AND key = $2 AND decided_at = $3"""
        return bool(scalar(self._con, sql, [person, key, at]))

    def verdicts(self, since: dt.datetime | None) -> list[tuple[str, dt.date, str | None]]:
        """Each fund's verdict on each night that was recorded since then."""
        sql = f"""SELECT fund, as_of, summary ->> 'verdict' FROM {self._nights}
            WHERE recorded_at >= ? ORDER BY recorded_at"""
        return self._con.execute(sql, [since or dt.datetime.min]).fetchall()

    def reviews(self) -> dict[str, ReviewRecord]:
        """Each fund's latest review, with the screens that have fired on the nights since."""
        rows = records(
            self._con,
            f"""SELECT *, (
                SELECT list_sort(list_distinct(flatten(list((summary -> 'fired')::VARCHAR[]))))
                FROM {self._nights} WHERE results.fund = latest.fund
                    AND recorded_at > reviewed_at AND recorded_at <= $1
                    AND as_of >= coalesce((SELECT max(as_of) FROM (FROM {self._nights}) earlier
                        WHERE earlier.fund = latest.fund AND earlier.recorded_at <= reviewed_at),
                        as_of)) AS fired_since
            FROM (SELECT DISTINCT ON (fund) * FROM {self._reviews} WHERE reviewed_at <= $1
                ORDER BY fund, reviewed_at DESC) latest""",
            [self._known_at],
        )
        return {row["fund"]: ReviewRecord(**row) for row in rows}

    def issue(
        self,
        edition: Edition,
        recipients: Iterable[str],
        shown: Shown | None = None,
        notices: dict[str, str] | None = None,
    ) -> None:
        """Record an edition, who is owed it, and what it shows or tells, all or nothing."""
        with self.together():
            append(self._con, "editions", *astuple(edition))
            for recipient in recipients:
                self.deliver(edition.message_id, recipient, Delivery.QUEUED)
            if shown:
                append(self._con, "shown", edition.message_id, *vars(shown).values())
            self.notice(notices or {}, edition.message_id)

    def notice(self, states: dict[str, str], message_id: str | None = None) -> None:
        if states:
            self._con.execute(
                "INSERT INTO notices SELECT unnest(?::VARCHAR[]), unnest(?::VARCHAR[]), ?, ?",
                [list(states), list(states.values()), message_id, now()],
            )

    def shown(self, message_ids: list[str]) -> dict[str, Shown]:
        sql = "SELECT * FROM shown WHERE message_id IN (SELECT unnest(?::VARCHAR[]))"
        return {row[0]: Shown(*row[1:]) for row in self._con.execute(sql, [message_ids]).fetchall()}

    def deliver(self, message_id: str, recipient: str, outcome: Delivery, detail: str = "") -> None:
        append(self._con, "deliveries", message_id, recipient, outcome.value, detail, now())

    def _editions(self, where: str, parameters: list[object]) -> list[Edition]:
        sql = f"SELECT * FROM {self._issued} WHERE {where} ORDER BY as_of, correction, issued_at"
        return [Edition(**row) for row in records(self._con, sql, parameters)]

    def editions(self, fund: str, cadence: str = "") -> list[Edition]:
        """Those that are mailed, or if the cadence is one for packs, those that have it."""
        if cadence.endswith(FOR_PACKS):
            return self._editions("fund = ? AND cadence = ?", [fund, cadence])
        return self._editions("fund = ? AND NOT ends_with(cadence, ?)", [fund, FOR_PACKS])

    @contextmanager
    def together(self) -> Iterator[None]:
        """What is recorded inside is kept, all or nothing."""
        outermost, self._inside = not self._inside, True
        try:
            with transaction(self._con) if outermost else nullcontext():
                yield
        finally:
            self._inside = not outermost

    def corrections_since(self, time: dt.datetime) -> list[Edition]:
        return self._editions("correction > 0 AND issued_at >= ?", [time])

    def edition(self, message_id: str) -> Edition:
        return self._editions("message_id = ?", [message_id])[0]

    def with_hash(self, sha256: str) -> tuple[list[Edition], list[NightRecord]]:
        """The editions whose PDF has this hash, and the nights that rendered it."""
        sql = "SELECT * EXCLUDE (recorded_at) FROM results WHERE sha256 = ? ORDER BY recorded_at"
        nights = [NightRecord(**row) for row in records(self._con, sql, [sha256])]
        return self._editions("sha256 = ?", [sha256]), nights

    def _deliveries(self, where: str, parameters: object = None) -> list[DeliveryRecord]:
        """Where each message stands with each of its recipients, the oldest message first."""
        rows = records(
            self._con,
            f"""SELECT message_id, fund, as_of, correction, cadence, recipient, outcome, detail,
                recorded_at
            FROM (SELECT DISTINCT ON (message_id, recipient) *,
                    min(rowid) OVER (PARTITION BY message_id, recipient) AS turn FROM deliveries
                ORDER BY message_id, recipient, rowid DESC) JOIN {self._issued} USING (message_id)
            WHERE {where} ORDER BY issued_at, turn""",
            parameters,
        )
        return [DeliveryRecord(outcome=Delivery(row.pop("outcome")), **row) for row in rows]

    def recipients(self, message_id: str) -> dict[str, Delivery]:
        found = self._deliveries("message_id = ?", [message_id])
        return {row.recipient: row.outcome for row in found}

    def owed(self) -> list[DeliveryRecord]:
        return self._deliveries("outcome IN ('queued', 'failed')")

    def refused(self) -> list[DeliveryRecord]:
        """Each address's last message about a fund, where the server refused it for good."""
        tried = self._deliveries("outcome IN ('sent', 'refused')")
        last = {(row.fund, row.recipient): row for row in tried}
        return [row for row in last.values() if row.outcome is Delivery.REFUSED]

    def decide(self, decision: Decision) -> None:
        append(self._con, "decisions", *astuple(decision))

    def decisions(self) -> list[Decision]:
        sql = "SELECT * FROM decisions WHERE decided_at <= ? ORDER BY decided_at"
        return [Decision(**row) for row in records(self._con, sql, [self._known_at])]

    def waiting(self) -> str:
        """The editions that waited when mail was last sent, as a JSON list."""
        return scalar(self._con, "SELECT arg_max(editions, rowid) FROM waiting") or "[]"

    def set_waiting(self, editions: str) -> None:
        if editions != self.waiting():
            append(self._con, "waiting", editions, now())

    def last_sent(self) -> dict[str, DeliveryRecord]:
        return {row.fund: row for row in self._deliveries("outcome = 'sent'")}

    def told(self) -> dict[str, str]:
        """The state in which each thing was last told of."""
        sql = "SELECT key, arg_max(state, rowid) FROM notices GROUP BY key"
        return dict(self._con.execute(sql).fetchall())
