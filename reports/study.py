"""The linking study as a PDF."""

import numpy as np
from matplotlib.figure import Figure

from attribution.study_statistics import Histogram
from navproof.results.study import LinkingStudy
from reports import charts
from reports import formats as f
from reports.pdf import rendering, to_pdf
from reports.style import Rendered, Style


def findings(study: LinkingStudy) -> list[str]:
    found = study.findings
    shares = f.joined(
        [
            f"{f.percent(share, 0)} for {name}"
            for name, share in found.geometric_smallest_share.items()
        ]
    )
    order = study.order_dependence
    return [
        f"The share of portfolios in which the geometric effect is the smallest: {shares}.",
        f"Order-neutral aside, the method nearest to Cariño is {f.label(found.nearest_to_carino)}.",
        f"The roughest path of selection is that of {f.label(found.roughest_selection)}.",
        "Selection and interaction have a correlation of "
        f"{f.number(found.selection_interaction_correlation)}.",
        f"The order-dependence flag fires for {f.percent(order.flagged_share, 0)} of "
        "portfolios. One in "
        f"twenty has a gap above {f.basis_points(order.gap_quantiles['largest']['0.95'])}.",
    ]


def _histograms(parts: dict[str, Histogram], scale: float, accent: str) -> str:
    def paint(figure: Figure) -> None:
        figure.subplots_adjust(0.01, 0.16, 0.99, 0.85, wspace=0.12)
        for axes, (effect, part) in zip(figure.subplots(1, len(parts)), parts.items(), strict=True):
            axes.stairs(part.counts, scale * np.array(part.edges), fill=True, color=accent)
            axes.set_title(effect.capitalize(), loc="left", fontsize=8.5)
            axes.set_yticks([])
            axes.locator_params(axis="x", nbins=5)

    return charts.draw(1.45, paint)


def study_pdf(study: LinkingStudy, style: Style) -> Rendered:
    with rendering():
        drawn = {
            name: _histograms(study.histograms[name], scale, style.colour)
            for name, scale in (("final", 100), ("gap", 10_000))
        }
    report = {**study.to_dict(), "as_of": str(study.end)}
    return to_pdf(
        "study.html",
        style,
        study.report_id,
        report=report,
        charts=drawn,
        findings=findings(study),
    )
