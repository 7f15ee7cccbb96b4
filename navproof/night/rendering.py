"""The renderers, imported only by the process that uses them, as that takes a second."""

import json
from importlib import import_module

from navproof.results.pack import BoardPack
from navproof.results.report import ComplianceReport, FundReport
from reports.style import Rendered, Style


def load_renderer(style: Style) -> None:
    from reports.pdf import get_ready

    for module in ("navproof.analysis.report", "navproof.analysis.screening", "reports.manager"):
        import_module(module)
    get_ready(style)


def render_manager(report: FundReport, style: Style) -> Rendered:
    from reports.manager import manager_pdf

    return manager_pdf(report, style)


def render_compliance(report: ComplianceReport, style: Style) -> Rendered:
    from reports.compliance import compliance_pdf

    return compliance_pdf(report, style)


def render_pack(pack: BoardPack, style: Style, reports: list[bytes], pages: int | None) -> Rendered:
    from reports.pack import pack_pdf

    return pack_pdf(pack, style, reports, pages)


def render_workbook(report: FundReport, style: Style) -> Rendered:
    from reports.workbook import workbook

    return Rendered(workbook(report), [])


def render_json(report: FundReport, style: Style) -> Rendered:
    return Rendered(json.dumps(report.to_dict(), indent=2).encode() + b"\n", [])
