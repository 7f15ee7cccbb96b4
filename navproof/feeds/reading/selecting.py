"""A rule's `sql`: any layout at all, made into one table."""

from dataclasses import replace
from decimal import Decimal

from navproof.feeds.reading.confined import OverTheLimit, TaskFailed, confined, selected_rows
from navproof.feeds.reading.sheet import Sheet, as_text, cell
from warehouse.errors import FileError

MAX_QUERY_SECONDS = 30


def selected(sheets: list[Sheet], query: str) -> Sheet:
    """The query's result under a header. Its lines are its rows' numbers, the header being 0."""
    lines = [
        (sheet.short_name, line, list(map(as_text, row)))
        for sheet in sheets
        for line, row in zip(sheet.lines, sheet.rows, strict=True)
    ]
    try:
        result = confined(selected_rows, query, lines, seconds=MAX_QUERY_SECONDS)
    except OverTheLimit as limit:
        raise FileError(f"the rule's `sql` is over the limit of {limit}.") from None
    except TaskFailed as error:
        raise FileError(f"the rule's `sql` failed: {str(error).splitlines()[0]}") from None
    rows = [[cell(float(v) if isinstance(v, Decimal) else v) for v in row] for row in result]
    return replace(sheets[0], rows=rows, lines=list(range(len(rows))), percent_formats=False)
