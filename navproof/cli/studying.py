"""Printing the linking study."""

from pathlib import Path

from attribution.effects import BRINSON_EFFECTS
from navproof.cli import terminal
from navproof.results.study import LinkingStudy
from reports import formats as f
from reports.study import findings


def show(study: LinkingStudy, path: Path, as_json: bool) -> None:
    terminal.progress_done()
    if as_json:
        terminal.complain(f"The PDF is {path}")
        return terminal.print_json(study)
    terminal.say(
        f"{study.portfolios:,} portfolios from the {len(study.constituents)} largest constituents "
        f"of {study.index}, {study.start} to {study.end} ({study.periods} periods, seed "
        f"{study.seed})"
    )
    terminal.bullets("Findings", findings(study))
    for measure, title, scale in (
        (study.final, "Mean final effect, in points", 100),
        (study.absolute, "Mean absolute effect, in points", 100),
        (study.roughness, "Mean roughness of the cumulative path, in squared points", 10_000),
    ):
        parts = [measure[effect] for effect in BRINSON_EFFECTS]
        rows = [
            [f.label(method), *(f.number(scale * part.methods[at].mean) for part in parts)]
            for at, method in enumerate(study.methods)
        ]
        rows.append(
            ["Kruskal–Wallis p", *(f.chance(part.kruskal_wallis.p_value) for part in parts)]
        )
        terminal.table(title, ["Method", *map(f.label, BRINSON_EFFECTS)], rows)
    quantiles = study.order_dependence.gap_quantiles
    terminal.table(
        "Quantiles of the order-dependence gap, in basis points",
        ["Effect", *(f"{float(share):.0%}" for share in quantiles["largest"])],
        (
            [f.label(name), *(f.number(1e4 * v, 0) for v in row.values())]
            for name, row in quantiles.items()
        ),
    )
    terminal.bullets("Warnings", study.warnings)
    terminal.say(f"\nThe tests, regressions and charts are in {path}")
