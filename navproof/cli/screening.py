"""`screen` and `review`."""

import datetime as dt
from contextlib import suppress

from attribution.arrays import AttributionError, day
from attribution.history import Steps
from navproof.analysis.attribution import Subject, earned_after_fees
from navproof.analysis.screening import Case, Field, fired, standing
from navproof.cli import terminal
from navproof.cli.session import open_desk
from navproof.errors import Failure, UsageError
from navproof.inputs.reader import Desk
from navproof.night.summaries import FLAGGED
from navproof.workspace.folder import Workspace
from reports import formats as f
from reports import wording
from reports.style import Document
from screening.evidence import Frequency, Returns, Window
from screening.headline import Convention
from screening.measures import ScreeningError
from screening.screens import SCREENS
from screening.verdict import Verdict
from warehouse.ledger import Ledger


def convention(
    frequency: str, returns: str, per_year: float | None, rhos: list[float]
) -> Convention:
    return Convention(
        Frequency(frequency), Returns(returns), per_year, tuple(sorted({2, 3, 4, *rhos}))
    )


def _earned(desk: Desk, fund: str, window: Window) -> Steps | None:
    """Holdings that cannot be attributed leave the return gap unrun, and the rest untouched."""
    if desk.view.extents("holdings", fund) or desk.view.extents("segments", fund):
        with suppress(AttributionError, UsageError):
            return earned_after_fees(Subject.read(desk, fund), window)
    return None


def _screened(desk: Desk, fund: str, window: Window, taken: Convention) -> Document:
    return Case.read(desk, fund).screen(window, taken, _earned(desk, fund, window))


def screen(
    workspace: Workspace,
    names: list[str],
    first: dt.date | None,
    last: dt.date | None,
    taken: Convention,
    compare: bool,
    as_json: bool,
) -> None:
    results, failures = [], []
    with open_desk(workspace, first, last) as desk:
        funds = desk.chosen(names)
        window = Window(
            desk.day, day(first) if first else None, workspace.settings.screening.window_months
        )
        if compare:
            return _compare(Field(desk, window, taken, funds), as_json)
        field, reviews = Field(desk, window, taken), Ledger(desk.view.con).reviews()
        for done, fund in enumerate(funds, 1):
            try:
                found = _screened(desk, fund, window, taken)
            except (AttributionError, ScreeningError) as error:
                failures.append(f"{fund}: {error}")
                continue
            results.append(
                {**found, **field.place(fund), "review": standing(reviews.get(fund), fired(found))}
            )
            terminal.progress("screening", done)
        unset = all(desk.rates(fund).absent for fund in funds)
    terminal.progress_done()
    if as_json:
        terminal.print_json(results)
    elif results:
        _show(results, detailed=len(results) <= 3)
    if failures:
        raise (UsageError if unset and not results else Failure)("\n".join(failures))


def _show(results: list[Document], detailed: bool) -> None:
    results = sorted(results, key=lambda each: list(Verdict).index(each["verdict"]))
    rhos = list(results[0]["mppm"]["ingersoll"])
    terminal.table(
        f"{results[0]['frequency'].capitalize()} {results[0]['returns']} returns. The MPPM is "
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
                each["fund"],
                each["verdict"],
                each["end"] or f.BLANK,
                each["observations"],
                *(f.percent(value, 2) for value in each["mppm"]["ingersoll"].values()),
                "*" * each["doubt_ratio"]["flagged"]
                + f.number(each["doubt_ratio"]["ingersoll"], 1),
                f.number(each["doubt_ratio"]["brown"], 1),
            ]
            for each in results
        ),
        text_columns=3,
    )
    for each in results:
        lines = [
            f"{t['title']} ({t['status']}): {t['reason']}"
            for t in each["tests"]
            if detailed or t["flagged"]
        ]
        if each["verdict"] == "insufficient-data":
            lines.insert(0, each["reasons"][0])
        lines += [
            each["doubt_ratio"]["note"],
            *each["warnings"],
            wording.review_line(each["review"]),
        ]
        terminal.bullets(
            f"{each['fund']}: {each['verdict']}", list(dict.fromkeys(filter(None, lines)))
        )


def _compare(field: Field, as_json: bool) -> None:
    if not field.comparisons or len(field.comparisons[0].ranks) < 2:
        raise UsageError(
            "A comparison needs at least 2 funds with returns and a risk-free rate over the same "
            "months."
        )
    document = field.comparisons[0].to_dict()
    ranked = {row["fund"] for row in document["ranks"]}
    document["left_out"] = [fund for fund in field.funds if fund not in ranked]
    if as_json:
        return terminal.print_json(document)
    names = [name for name in document["values"][0] if name != "fund"]
    terminal.table(
        "Values, with ranks in brackets",
        ["Fund", *(name.replace("_", "\n", 1).replace("_", " ").capitalize() for name in names)],
        (
            [
                values["fund"],
                *(
                    f"{f.number(values[n], 2 if 'ratio' in n else 4)} ({ranks[n] or f.BLANK})"
                    for n in names
                ),
            ]
            for values, ranks in zip(document["values"], document["ranks"], strict=True)
        ),
    )
    columns = ("mean_difference", "largest_difference", "correlation", "rank_correlation")
    terminal.table(
        "Brown's formula against Ingersoll's",
        ["ρ or measure", *map(f.label, columns), "Rank changes"],
        (
            [row["measure"], *(f.number(row[n], 6) for n in columns), row["rank_changes"]]
            for row in document["agreement"]
        ),
    )
    terminal.bullets(
        "Left out, for want of the same window or a risk-free rate", document["left_out"]
    )


def review(workspace: Workspace, fund: str, by: str, note: str, decision: str) -> None:
    """A review covers the screens that fired on the last night, which its author has seen."""
    if not by.strip() or not note.strip():
        raise UsageError("A review needs a name and a note.")
    with open_desk(workspace, write=True) as desk:
        desk.chosen([fund])
        ledger = Ledger(desk.view.con)
        last = ledger.latest_results().get(fund)
        if last is not None and last.summary["verdict"] in FLAGGED:
            screens = last.summary["fired"]
        else:
            window = Window(desk.day, months=workspace.settings.screening.window_months)
            screens = fired(_screened(desk, fund, window, Convention()))
        ledger.review(fund, by.strip(), decision, note.strip(), screens)
    covered = (
        f.joined([each.title.lower() for each in SCREENS if each.name in screens])
        or "no screen, as none has fired"
    )
    terminal.say(
        f"Recorded for {fund}: {decision} by {by}. It covers {covered}, and lapses if another "
        "screen fires.\nThe board will see the note, and a held report goes out with the next "
        "night."
    )
