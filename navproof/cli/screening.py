"""Printing screenings, their comparison and a review."""

from navproof.cli import terminal
from navproof.results.screening import FormulaComparison, FundScreening, Review
from reports import formats as f
from reports import wording
from screening.screens import SCREENS
from screening.verdict import Verdict


def show(results: list[FundScreening]) -> None:
    if not results:
        return
    detailed = len(results) <= 3
    results = sorted(results, key=lambda each: list(Verdict).index(each.verdict))
    rhos = list(results[0].mppm["ingersoll"])
    terminal.table(
        f"{results[0].frequency.capitalize()} {results[0].returns} returns. The MPPM is "
        "Ingersoll's; * marks a flagged ratio.",
        [
            "Fund",
            "Verdict",
            "To",
            "Returns",
            *(f"MPPM({rho})" for rho in rhos),
            "Doubt ratio",
            "Brown's",
        ],
        (
            [
                each.fund,
                each.verdict,
                each.end or f.BLANK,
                each.observations,
                *(f.percent(value, 2) for value in each.mppm["ingersoll"].values()),
                "*" * each.doubt_ratio.flagged + f.number(each.doubt_ratio.ingersoll, 1),
                f.number(each.doubt_ratio.brown, 1),
            ]
            for each in results
        ),
        text_columns=3,
    )
    for each in results:
        lines = [f"{t.title} ({t.status}): {t.reason}" for t in each.tests if detailed or t.flagged]
        if each.verdict == "insufficient-data":
            lines.insert(0, each.reasons[0])
        lines += [
            each.doubt_ratio.note,
            *each.warnings,
            wording.review_line(each.review),
        ]
        terminal.bullets(f"{each.fund}: {each.verdict}", list(dict.fromkeys(filter(None, lines))))


def show_comparison(comparison: FormulaComparison) -> None:
    names = list(comparison.values[0].figures)
    terminal.table(
        "Values, with ranks in brackets",
        ["Fund", *(name.replace("_", "\n", 1).replace("_", " ").capitalize() for name in names)],
        (
            [
                values.fund,
                *(
                    f"{f.number(values[n], 2 if 'ratio' in n else 4)} ({ranks[n] or f.BLANK})"
                    for n in names
                ),
            ]
            for values, ranks in zip(comparison.values, comparison.ranks, strict=True)
        ),
    )
    columns = ("mean_difference", "largest_difference", "correlation", "rank_correlation")
    terminal.table(
        "Brown's formula against Ingersoll's",
        ["ρ or measure", *map(f.label, columns), "Rank changes"],
        (
            [row.measure, *(f.number(getattr(row, n), 6) for n in columns), row.rank_changes]
            for row in comparison.agreement
        ),
    )
    terminal.bullets(
        "Left out, for want of the same window or a risk-free rate", comparison.left_out or []
    )


def show_review(fund: str, review: Review) -> None:
    covered = (
        f.joined([each.title.lower() for each in SCREENS if each.name in review.screens])
        or "no screen, as none has fired"
    )
    terminal.say(
        f"Recorded for {fund}: {review.decision} by {review.by}. It covers {covered}, and lapses "
        "if another screen fires.\nThe board will see the note, and a held report goes out with "
        "the next night."
    )
