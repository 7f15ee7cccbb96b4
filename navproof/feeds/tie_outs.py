"""Loads held against themselves. What contradicts itself is refused, with the figures."""

from collections import defaultdict

from navproof.feeds.reading.identifiers import DERIVATIVE
from navproof.feeds.reading.parsed import Note
from warehouse.database import Connection, records
from warehouse.errors import FileError
from warehouse.kinds import CASH, KINDS

_WHOLE = 0.98, 1.02
_MOST_LEVERAGE = 5
"""No fund's net positions come to five times its net assets."""
_OVERRULE = "If that is as it should be, give its rule `tie_out = false`."


def weights_against_the_whole(
    con: Connection, kind: str, loads: range, refuse: bool = True
) -> dict[int, list[Note]]:
    """By load, a warning of lists that are not about 100%. One that is far beyond it is refused."""
    found = records(
        con,
        f"""SELECT load_id, arg_max((owner, date::VARCHAR, total), abs(total - 1)) AS worst,
            count(*) AS lists
        FROM (SELECT load_id, {KINDS[kind].owner_sql} AS owner, date, sum(weight) AS total
            FROM {kind} WHERE load_id BETWEEN ? AND ? GROUP BY ALL)
        WHERE total NOT BETWEEN {_WHOLE[0]} AND {_WHOLE[1]} GROUP BY load_id""",
        [loads[0], loads[-1]],
    )
    notes = defaultdict(list)
    for row in found:
        owner, date, total = row["worst"]
        said = f"weights of {owner} on {date} add up to {total:,.1%}"
        if refuse and abs(total) > _MOST_LEVERAGE:
            raise FileError(f"the {said}. The column or its unit is wrong.", owner=owner)
        verdict = "the list is partial" if total < 1 else "some are counted twice, or are borrowed"
        others = f" So it is in {row['lists'] - 1:,} more." if row["lists"] > 1 else ""
        notes[row["load_id"]].append(Note("partial", f"The {said}: {verdict}.{others}"))
    return notes


def weights_against_values(con: Connection, loads: range) -> None:
    """A position's weight must be its share of the market values, within a point and a fifth.

    That leaves room for accrued interest. A position worth next to nothing is a derivative, whose
    weight is its exposure.
    """
    found = records(
        con,
        f"""WITH held AS (
            SELECT load_id, fund, date, security, abs(weight) AS weight, abs(market_value) AS value
            FROM holdings WHERE load_id BETWEEN ? AND ? AND weight IS NOT NULL
                AND market_value <> 0 AND security <> '{CASH}'
                AND NOT ends_with(security, '{DERIVATIVE}')),
        scales AS (SELECT load_id, fund, date, median(weight / value) AS scale FROM held
            WHERE weight >= 0.002 GROUP BY ALL HAVING count(*) >= 3)
        SELECT *, value * scale AS implied FROM held JOIN scales USING (load_id, fund, date)
        WHERE abs(weight - implied) > 0.01 + 0.2 * weight AND implied > 0.05 * weight
        ORDER BY abs(weight - implied) DESC LIMIT 1""",
        [loads[0], loads[-1]],
    )
    for row in found:
        raise FileError(
            f"{row['security']} is {row['weight']:.2%} of {row['fund']} on {row['date']}, but its "
            f"market value of {row['value']:,.2f} makes it {row['implied']:.2%}. {_OVERRULE}",
            owner=row["fund"],
        )


def rates_against_their_currencies(con: Connection, load_id: int) -> None:
    """A rate times that of the pair the other way round is one. So is a currency's own."""
    found = records(
        con,
        """WITH rates AS (FROM fx WHERE load_id = ?)
        SELECT one.*, other.rate AS back FROM rates one JOIN rates other
            ON (one.date, one.base, one.quote) = (other.date, other.quote, other.base)
        WHERE abs(one.rate * other.rate - 1) > 0.1 ORDER BY one.date, one.base LIMIT 1""",
        [load_id],
    )
    for row in found:
        said = f"on {row['date']} one {row['base']} would be {row['rate']:g} {row['quote']}"
        if row["base"] == row["quote"]:
            raise FileError(f"{said}, so {row['base']} is not the other currency of these rates.")
        raise FileError(f"{said}, and one {row['quote']} {row['back']:g} {row['base']}.")
