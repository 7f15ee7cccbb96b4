"""`attribute`."""

import datetime as dt

from attribution.arrays import AttributionError, day, plain
from attribution.choices import Interaction, Linking, Model, settle_interaction
from navproof.analysis.attribution import Subject, describe, with_methods
from navproof.cli import terminal
from navproof.cli.session import open_desk
from navproof.errors import UsageError
from navproof.workspace.folder import Workspace
from navproof.workspace.settings import Fund
from reports import bars, wording
from reports import formats as f
from reports.style import Document


def _with_choices(own: Fund, choices: dict[str, str | None]) -> Fund:
    """The fund's settings under the flags. Its interaction yields to a method that fixes one."""
    linking = choices["linking"]
    update: dict[str, object] = {}
    if linking not in (None, "all"):
        update["linking"] = Linking(linking or "")
    if choices["model"]:
        update["model"] = Model(choices["model"])
    if choices["by"] is not None:
        update["by"] = [
            column.strip().lower().replace(" ", "_") for column in choices["by"].split(",")
        ]
    own = own.model_copy(update=update)
    if choices["interaction"] or own.linking.is_geometric or len(own.by) > 1:
        asked = Interaction(choices["interaction"]) if choices["interaction"] else None
        own = own.model_copy(update={"interaction": asked})
    settle_interaction(own.linking, own.model, own.interaction, len(own.by) > 1)
    return own


def attribute(
    workspace: Workspace,
    fund: str,
    first: dt.date | None,
    last: dt.date | None,
    choices: dict[str, str | None],
    per: str | None,
    path: bool,
    as_json: bool,
) -> None:
    own = _with_choices(workspace.settings.fund(fund), choices)
    with open_desk(workspace, first, last or dt.date.today()) as desk:
        desk.chosen([fund])
        if fund not in desk.funds:
            raise UsageError(f"{fund} has no data up to {desk.as_of}, so the window is empty.")
        subject = Subject.read(desk, fund, own)
    try:
        window = subject.holdings.periods.window(day(first) if first else None, None)
    except AttributionError:
        before = subject.holdings.periods.ends[-1]
        raise UsageError(
            f"The window is empty: no period ends in it. The last before it ends on {before}."
        ) from None
    result, document = describe(subject, window)
    if choices["linking"] == "all":
        document |= with_methods(result)
    if per:
        document["per"] = plain(result.per(per))
    if path:
        document["path"] = plain(result.path)
    if as_json:
        terminal.print_json(document)
    else:
        _show(document)


def _segments(title: str, rows: list[Document], effects: list[str]) -> None:
    effects = [name for name in effects if name in rows[0]]
    terminal.table(
        title,
        ["Segment", "Weight", "Bench.", "Return", "Bench.", *map(f.label, effects), "Total"],
        (
            [
                row["segment"],
                *(
                    f.points(row[f"{side}_{what}"], 1)
                    for what in ("weight", "return")
                    for side in ("portfolio", "benchmark")
                ),
                *(f.points(row[name]) for name in (*effects, "total")),
            ]
            for row in sorted(rows, key=lambda row: -row["total"])
        ),
    )


def _figures(title: str, key: str, rows: list[Document], names: list[str]) -> None:
    lines = (
        [f.LABELS.get(row[key], row[key]), *(f.points(row[name]) for name in names)] for row in rows
    )
    terminal.table(title, [key.capitalize(), *map(f.label, names)], lines)


def _show(a: Document) -> None:
    effects, order = wording.shown_effects(a), a["order_dependence"]
    terminal.say(
        f"{a['fund']} against {a['benchmark'] or 'its benchmark'}, {a['start']} to {a['end']}, "
        f"{f.count(a['periods'], 'period')}\n{f.label(a['model'])}, {f.label(a['linking'])} "
        "linking. "
        "Figures are in percent or percentage points."
    )
    if a["withheld"]:
        terminal.bullets(
            "Do not rely on these figures. A report would withhold them:", a["withheld"]
        )
    _figures(
        "",
        "linking",
        [{"linking": a["linking"], **a, **a["effects"]}],
        ["portfolio_return", "benchmark_return", *effects],
    )
    terminal.table(
        "Bridge",
        ["Step", "", ""],
        ([s.label, s.gloss, f.points(s.value, 2, not s.total)] for s in bars.bridge(a)),
        2,
    )
    if a["segments"]:
        _segments(f"By {a['by'][0]} (weights are averages)", a["segments"], effects)
    if a["cross_segment"] is not None:
        terminal.say(f"Cross-segment interaction, in no segment: {f.points(a['cross_segment'])}")
    for level in a["levels"][1:]:
        _segments(f"By {level['by']}, each against its parent", level["segments"], effects)
    if securities := a["securities"]:
        shown = securities if len(securities) <= 10 else securities[:5] + securities[-5:]
        _figures(
            "Securities that helped and hurt most",
            "security",
            shown,
            ["portfolio_weight", "benchmark_weight", "contribution"],
        )
    returns = ["portfolio_return", "benchmark_return", *effects]
    if "per" in a:
        _figures("By period", "period", a["per"], returns)
    if "path" in a:
        _figures("Cumulated", "date", a["path"], returns)
    if "methods" in a:
        _figures(
            "Every method",
            "linking",
            [*a["methods"], {"linking": "Arithmetic spread", **a["spread"]}],
            effects,
        )
    rows = [
        {
            "effect": f.label(name),
            **{k: order[k][name] for k in ("forward", "reverse", "gap")},
            **order["range"][name],
        }
        for name in order["gap"]
    ]
    flagged = (
        f"FLAGGED for {f.joined(order['flagged_effects'])}" if order["flagged"] else "not flagged"
    )
    _figures(
        f"Order dependence: {flagged}", "effect", rows, ["forward", "reverse", "gap", "low", "high"]
    )
    if order["flagged"]:
        _figures(
            "The months that cause most of the gap",
            "month",
            order["months"][:3],
            list(order["gap"]),
        )
    for name in ("fama", "holbrook"):
        if parts := a[name]:
            shown_parts = (
                f"{f.label(k).lower()} {f.number(v) if k == 'beta' else f.points(v)}"
                for k, v in parts.items()
                if v is not None
            )
            terminal.say(f"\n{f.label(name)}: {', '.join(shown_parts)}")
    terminal.bullets("Warnings", a["warnings"])
