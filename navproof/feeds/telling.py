"""Telling of a run's files once for each feed, and not once for each file."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain

from navproof.feeds.file_names import common_pattern
from navproof.feeds.reading.column_names import words
from navproof.feeds.storing import FileReport
from navproof.results.records import IngestedFile

_MOST_ERRORS = 3


def name_feeds(reports: list[FileReport]) -> None:
    """Give one `feed` to the files of one folder that came in the same layout."""
    alike = defaultdict(list)
    for report in reports:
        columns = frozenset(map(words, chain(*report.columns.values())))
        folder = report.path.rpartition("/")[0]
        alike[folder, report.outcome, report.layout, columns, *report.rows].append(report)
    for files in alike.values():
        pattern = common_pattern([file.path for file in files])
        for file in files:
            file.feed = pattern


def by_feed(files: Iterable[IngestedFile]) -> list[list[IngestedFile]]:
    feeds = defaultdict(list)
    for file in files:
        feeds[file.feed, file.outcome, *file.rows].append(file)
    return list(feeds.values())


def errors_of(files: Iterable[IngestedFile]) -> list[str]:
    """Those of a feed's first few files. Each of them has been kept, and `status` lists them."""
    errors = []
    for feed in by_feed(file for file in files if file.error):
        shown = feed if len(feed) <= _MOST_ERRORS else feed[:1]
        errors += [str(file.error) for file in shown]
        if len(feed) > len(shown):
            others = f"{len(feed) - 1:,} more files of {feed[0].feed} are refused too."
            errors[-1] = f"{errors[-1].rstrip()}\n# {others}\n"
    return errors
