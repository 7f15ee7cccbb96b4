"""The compliance report: every fund, the worst first."""

from reports import wording
from reports.pdf import Rendered, to_pdf
from reports.style import Document, Style


def compliance_pdf(report: Document, style: Style) -> Rendered:
    return to_pdf(
        "compliance.html", style, report["report_id"], long=True, report=report, wording=wording
    )
