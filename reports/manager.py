"""The manager report: one fund, for its board."""

from navproof.results.report import FundReport
from reports import bars, charts, evidence, wording
from reports.pdf import to_pdf
from reports.readers import report_for_board
from reports.style import SECTIONS, Rendered, Style

_ROOMY_CHARACTERS = 850
_PAGE_ONE_CHARACTERS = 1900
"""With more flag text than this, page 1 leaves the causes and questions to the later sections."""


def _sections(report: FundReport, style: Style) -> list[str]:
    present = {
        "attribution": report.attribution,
        "positioning": report.attribution
        and (report.positioning or len(report.attribution.weights) > 1),
        "commentary": report.commentary,
        "methods": report.attribution,
        "risk": report.performance and len(report.performance.growth.dates) > 1,
        "screening": report.screening,
        "skill": report.skill or (report.screening and report.attribution),
    }
    return [name for name in SECTIONS if name not in style.hide and present.get(name, True)]


def _template(report: FundReport, section: str) -> str:
    """The attribution has a template for each kind of result."""
    if section != "attribution" or report.attribution is None:
        return section
    if report.attribution.bonds:
        return "bonds"
    return "allocation" if report.attribution.basis.is_partial else section


def _charts(report: FundReport, sections: list[str], accent: str) -> dict[str, str]:
    attribution, performance = report.attribution, report.performance
    found: dict[str, str] = {}
    if attribution and "attribution" in sections and attribution.periods > 1:
        effects = list(wording.cumulated_effects(attribution))
        found["cumulated"] = charts.cumulated(attribution, effects, accent)
    if attribution and attribution.bonds and "attribution" in sections:
        found["curve"] = charts.curve(attribution, accent)
    if performance and len(performance.growth.dates) > 1:
        found["growth"] = charts.growth(performance.growth, accent)
    if report.screening and "screening" in sections:
        rolling, limit = report.screening.rolling, report.screening.doubt_ratio.limit
        if sum(row.doubt_ratio is not None for row in rolling) > 2:
            found["rolling"] = charts.rolling_doubt(rolling, limit, accent)
    return found


def manager_pdf(report: FundReport, style: Style) -> Rendered:
    report = report_for_board(report)
    sections = _sections(report, style)
    tests = report.screening.tests if report.screening and "screening" in sections else []
    flags, problems = wording.flags(report), wording.grouped(report.problems, advice=False)
    screening = report.screening
    review = wording.review_line(screening.review if screening else None)
    # A review stands beside its flag, and leaves page 1 with it.
    on_cover = review if screening and wording.screen_flags(screening) else ""
    length = sum(len(" ".join(vars(flag).values())) + 100 for flag in flags)
    length += sum(len(text) + 50 for text in [*problems, on_cover, *report.changes])
    length += len(report.attribution_note or "") + 300 * (len(report.name) > 35)
    return to_pdf(
        "manager.html",
        style,
        report.report_id,
        report=report,
        sections=[_template(report, name) for name in sections],
        charts=_charts(report, sections, style.ink),
        pictures=evidence.pictures(tests, style.ink),
        flags=flags,
        problems=problems,
        review=review,
        review_on_cover=on_cover,
        crowded=length > _PAGE_ONE_CHARACTERS,
        density="crowded"
        if length > _PAGE_ONE_CHARACTERS
        else "roomy"
        if length < _ROOMY_CHARACTERS
        else "",
        scale=bars.Scale.of,
    )
