"""The linking study as a PDF."""

import numpy as np

from attribution.study_statistics import Histogram
from navproof.results.study import LinkingStudy
from reports import formats as f
from reports.pdf import to_pdf
from reports.plots import WIDTH, Canvas, Plot, span_of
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
    canvas, room = Canvas(104.4), WIDTH / len(parts)
    for at, (effect, part) in enumerate(parts.items()):
        edges, left = scale * np.array(part.edges), at * room + 10
        counts = span_of(0, 1.05 * np.array(part.counts), margin=0)
        plot = Plot(canvas, span_of(edges), counts, 16, 87.7, left, left + room - 20)
        steps = np.repeat(edges, 2)[1:-1]
        plot.area(steps, 0 * steps, np.repeat(part.counts, 2), accent)
        plot.bottom_axis(most=5)
        canvas.text(left, 7, effect.capitalize())
    return canvas.uri()


def study_pdf(study: LinkingStudy, style: Style) -> Rendered:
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
