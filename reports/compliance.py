"""The compliance report: every fund, the worst first."""

from navproof.results.report import ComplianceReport
from reports.evidence import pictures
from reports.pdf import to_pdf
from reports.readers import report_for_compliance
from reports.style import Rendered, Style


def compliance_pdf(report: ComplianceReport, style: Style) -> Rendered:
    report = report_for_compliance(report)
    drawn = {fund.fund: pictures(fund.tests, style.ink) for fund in report.funds}
    return to_pdf(
        "compliance.html", style, report.report_id, long=True, report=report, pictures=drawn
    )
