"""`report`."""

import datetime as dt

from navproof.checks.feeds import shared_problems
from navproof.cli import terminal
from navproof.cli.session import open_desk
from navproof.errors import Failure, UsageError
from navproof.night.batch import Batch
from navproof.night.jobs import attempt
from navproof.night.steps import render_compliance, render_manager
from navproof.night.summaries import compliance_document, summary, unmade
from navproof.workspace.branding import style_of
from navproof.workspace.folder import Workspace, file_stems, write_whole
from reports.libraries import engine
from reports.pdf import Rendered
from reports.style import Document, Style
from warehouse.ledger import Ledger


def _workbook(report: Document, style: Style) -> Rendered:
    from reports.workbook import workbook

    return Rendered(workbook(report), [])


def report(
    workspace: Workspace,
    names: list[str],
    as_of: dt.date | None,
    known_at: dt.datetime | None,
    form: str,
) -> None:
    """With no fund named, the compliance report is rendered too."""
    if form == "pdf":
        engine()
    style = style_of(workspace)
    with open_desk(workspace, None, as_of, known_at) as desk:
        funds = desk.chosen(names)
        if not funds or (early := [fund for fund in funds if fund not in desk.funds]):
            raise UsageError(
                f"There is no data up to {desk.as_of} for {early[0] if funds else 'any fund'}."
            )
        folder = workspace.root / "out" / str(desk.as_of)
        stems, summaries = file_stems(desk.view.funds), {}
        # A look at the past must not replace the report that stands today.
        suffix = f"-known-at-{known_at:%Y%m%dT%H%M%SZ}" if known_at else ""

        def write(stem: str, rendered: Rendered) -> None:
            write_whole(path := folder / f"{stem}{suffix}.{form}", rendered.content)
            terminal.say(str(path))
            for warning in rendered.warnings:
                terminal.complain(f"warning: {warning}")

        ledger = Ledger(desk.view.con, known_at)
        batch = Batch(desk, ledger, style)
        for fund in funds:
            batch.attribute([fund])
            batch.screen([fund])
            for _, document in batch.documents([fund]):
                summaries[fund] = summary(document, batch.failures.get(fund))
                found = attempt(render_manager if form == "pdf" else _workbook, document, style)
                if isinstance(found, Exception):
                    batch.fail(fund, found)
                else:
                    write(stems[fund], found)
        failures = [f"{fund}: {reason}" for fund, reason in sorted(batch.failures.items())]
        if not names and form == "pdf":
            every = {fund: summaries.get(fund) or unmade(batch, fund) for fund in funds}
            problems = shared_problems(desk.view, workspace.settings)
            refused = [row["message"] for row in workspace.refused_files(desk.view.con)] * (
                not known_at
            )
            document = compliance_document(
                batch, every, ledger.results_before(desk.as_of), problems, refused + failures
            )
            write("compliance", render_compliance(document, style))
    if failures:
        raise Failure("\n".join(failures))
