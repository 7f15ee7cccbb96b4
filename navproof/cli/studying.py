"""`study`."""

import datetime as dt

from attribution.arrays import day
from attribution.brinson import EFFECTS
from navproof.analysis import study as studying
from navproof.cli import terminal
from navproof.cli.session import open_desk
from navproof.workspace.branding import style_of
from navproof.workspace.folder import Workspace, file_stems, write_whole
from reports import formats as f
from reports.libraries import engine
from reports.study import findings, study_pdf


def study(
    workspace: Workspace,
    index: str,
    top: int,
    portfolios: int,
    seed: int,
    first: dt.date | None,
    last: dt.date | None,
    as_json: bool,
) -> None:
    engine()
    style = style_of(workspace)
    with open_desk(workspace, first, last or dt.date.today()) as desk:
        terminal.progress("attributing the portfolios", 0)
        found = studying.study(desk, index, top, portfolios, seed, day(first) if first else None)
    path = workspace.root / "out" / found["end"] / f"study-{file_stems([index])[index]}.pdf"
    write_whole(path, study_pdf(found, style).content)
    terminal.progress_done()
    if as_json:
        terminal.complain(f"The PDF is {path}")
        return terminal.print_json(found)
    terminal.say(
        f"{portfolios:,} portfolios from the {top} largest constituents of {index}, "
        f"{found['start']} to {found['end']} ({found['periods']} periods, seed {seed})"
    )
    terminal.bullets("Findings", findings(found))
    for name, title, scale in (
        ("final", "Mean final effect, in points", 100),
        ("absolute", "Mean absolute effect, in points", 100),
        ("roughness", "Mean roughness of the cumulative path, in squared points", 10_000),
    ):
        parts = [found[name][effect] for effect in EFFECTS]
        rows = [
            [f.label(method), *(f.number(scale * part["methods"][at]["mean"]) for part in parts)]
            for at, method in enumerate(found["methods"])
        ]
        rows.append(
            ["Kruskal–Wallis p", *(f.chance(part["kruskal_wallis"]["p_value"]) for part in parts)]
        )
        terminal.table(title, ["Method", *map(f.label, EFFECTS)], rows)
    quantiles = found["order_dependence"]["gap_quantiles"]
    terminal.table(
        "Quantiles of the order-dependence gap, in basis points",
        ["Effect", *(f"{float(share):.0%}" for share in quantiles["largest"])],
        (
            [f.label(name), *(f.number(1e4 * v, 0) for v in row.values())]
            for name, row in quantiles.items()
        ),
    )
    terminal.bullets("Warnings", found["warnings"])
    terminal.say(f"\nThe tests, regressions and charts are in {path}")
