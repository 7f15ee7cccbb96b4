"""Feeds that never came, have gone quiet or came with a warning, and the workspace as a whole."""

import datetime as dt

from navproof.results.catalogue.details import Details, Words


class LoadWarning(Details):
    """What the reader noted about one owner's rows when it loaded them.

    The warehouse keeps that as `text`, which may quote the file. So a board's sentence is made from
    the `code`, and a code that has none here is not for boards.
    """

    code: str
    owner: str | None
    date: dt.date | None
    text: str

    def words(self) -> Words:
        owner, date = self.owner, self.date
        since = f" from {date}" if date else ""
        findings = {
            "conflict": f"Two sources disagree about the data of {owner}{since}. The later one is "
            "used.",
            "adjusted-close": f"On {date} the adjusted close of {owner} disagrees with its close "
            "and its payout. The adjusted close is used.",
            "changed-units": f"The figures of {owner} to {date} are far larger or smaller than "
            "those before them, and may be in another unit.",
            "stated-change": f"On {date} the NAV of {owner} does not move by the change that was "
            "published with it. A distribution, split or unit conversion is probably undeclared.",
        }
        return Words(findings.get(self.code), in_full=self.text)


class UnvaluedPositions(Details):
    """The reader's `finding` names the positions and the fund that holds them, and nothing else."""

    date: dt.date
    finding: str
    of_main_class: bool

    def words(self) -> Words:
        if not self.of_main_class:
            return Words(self.finding)
        return Words(
            f"The holdings of its portfolio on {self.date} give no value for one or more "
            "positions, so they are attributed as if the fund did not hold those.",
            in_full=self.finding,
        )


class FileWarning(Details):
    """What the reader noted about a whole file."""

    path: str
    text: str

    def words(self) -> Words:
        return Words(None, in_full=f"{self.path}: {self.text}")


class RefusedData(Details):
    """A file that could not be loaded seems to hold data of `about`."""

    about: str
    first: dt.date | None
    last: dt.date | None

    def words(self) -> Words:
        dates = " to ".join(sorted({str(date) for date in (self.first, self.last) if date}))
        span = f", dated {dates}," if dates else ""
        return Words(
            f"A file with data for {self.about}{span} could not be loaded, and the figures do "
            "without it."
        )


class FutureRows(Details):
    table: str
    owner: str
    last: dt.date

    def words(self) -> Words:
        rows = "NAVs" if self.table == "navs" else self.table.replace("_", " ")
        return Words(
            None,
            in_full=f"The {rows} of {self.owner} run to {self.last}, which is in the future. Such "
            "rows are not used until their date.",
        )


class UnknownBenchmark(Details):
    """`suggestion` names the loaded indices that may have been meant."""

    index: str
    suggestion: str

    def words(self) -> Words:
        return Words(
            f"The benchmark {self.index} has no levels and no weights.", advice=self.suggestion
        )


class NoBenchmarkLevels(Details):
    index: str
    as_of: dt.date

    def words(self) -> Words:
        return Words(
            f"The benchmark {self.index} has no levels up to {self.as_of}, so nothing is compared."
        )


class StaleFeed(Details):
    """`rows` are what the feed brings, such as NAVs. Prices have no one `owner`."""

    rows: str
    owner: str | None
    last: dt.date
    as_of: dt.date

    @property
    def feed(self) -> str:
        if self.owner is None:
            return self.rows
        return f"{self.rows} {'in' if self.rows == 'rates' else 'of'} {self.owner}"

    def words(self) -> Words:
        return Words(
            f"The {self.feed} are stale: they stop on {self.last}, well before {self.as_of}."
        )


class AllFeedsStale(Details):
    last: dt.date

    def words(self) -> Words:
        return Words(
            None, in_full=f"Every fund's feed is stale: nothing is dated after {self.last}."
        )


class CalendarEnded(Details):
    exchange: str
    end: dt.date

    def words(self) -> Words:
        return Words(
            None,
            in_full=f"The calendar {self.exchange} ends on {self.end}. Its holidays after that are "
            "unknown, so a late feed is noticed later.",
            advice="Upgrade the package exchange-calendars, or list the year's holidays under "
            "`holidays`.",
        )


class FundWithoutData(Details):
    """`suggestion` names the loaded funds that may have been meant."""

    fund: str
    suggestion: str

    def words(self) -> Words:
        return Words(
            None,
            in_full=f"The settings name the fund {self.fund}, but its data is missing.",
            advice=self.suggestion,
        )


class AlikeSpellings(Details):
    funds: tuple[str, ...]

    def words(self) -> Words:
        return Words(
            None,
            in_full=f"{' and '.join(map(repr, self.funds))} are taken to be different funds.",
            advice="If they are one, correct the file.",
        )
