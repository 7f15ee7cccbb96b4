"""Printing a ranking."""

from itertools import groupby

from navproof.cli import terminal
from navproof.results.ranking import FundRanking
from reports import formats as f

_MOVES = {
    "winner_winner": "Won twice",
    "winner_loser": "Won, lost",
    "loser_winner": "Lost, won",
    "loser_loser": "Lost twice",
}


def show(ranking: FundRanking) -> None:
    measures = ranking.measures
    basis = "NAVs, after fees" if ranking.source == "navs" else "holdings, before fees"
    terminal.say(f"From {basis}. Figures are percentage points, with ranks in brackets.")
    for period, group in groupby(ranking.ranks, lambda row: row.period):
        rows = list(group)
        terminal.table(
            f"{period}: {rows[0].start} to {rows[0].end}",
            ["Fund", *map(f.label, measures)],
            (
                [
                    row.fund + " (estimated)" * (row.basis == "estimated"),
                    *(f"{f.points(row[m])} ({row[f'{m}_rank']})" for m in measures),
                ]
                for row in rows
            ),
        )
    if ranking.persistence:
        terminal.table(
            "Do the ranks last? A winner is above the median.",
            ["Measure", "From", "To", "Funds", "Correlation", "p-value", *_MOVES.values()],
            (
                [
                    f.label(row.measure),
                    row.earlier,
                    row.later,
                    row.funds,
                    f.number(row.correlation),
                    f.chance(row.p_value),
                    *(getattr(row, key) for key in _MOVES),
                ]
                for row in sorted(ranking.persistence, key=lambda row: measures.index(row.measure))
            ),
            text_columns=3,
        )
    if ranking.skill:
        terminal.table(
            "Skill or luck, per year",
            ["Fund", "Effect", "Mean", "Volatility", "Ratio", "Hit rate", "95% from", "to"],
            (
                [
                    row.fund,
                    f.label(row.effect),
                    f.points(row.mean),
                    f.points(row.volatility),
                    f.number(row.ratio),
                    f.percent(row.hit_rate, 0),
                    f.points(row.low),
                    f.points(row.high),
                ]
                for row in ranking.skill
            ),
            text_columns=2,
        )
    sentences = [
        f"{row.fund}, {f.label(row.effect).lower()}: {row.sentence}" for row in ranking.skill
    ]
    terminal.bullets("In words", sentences, len(sentences))
    terminal.bullets("Left out", ranking.left_out)
    terminal.bullets("Not done", ranking.warnings)
