"""Whether this machine and this workspace are fit to run a night."""

import datetime as dt
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from navproof.errors import UsageError
from navproof.results.base import Result
from navproof.workspace.branding import style_of
from navproof.workspace.folder import WAREHOUSE_FILE, WorkspaceFolder
from navproof.workspace.settings import Settings, Traded
from reports.fonts import font_files
from reports.libraries import SUBSETTER_HELP, engine, has_subsetter
from reports.smtp import Server
from reports.style import RenderError
from warehouse.errors import WarehouseError, WarehouseInUse

_LEAST_FREE_BYTES = 500_000_000
_CALENDAR_NOTICE = dt.timedelta(days=90)


class Diagnosis(Result):
    subject: str
    state: Literal["ok", "warning", "fault"]
    detail: str


def _said(subject: str, state: str, detail: object) -> Diagnosis:
    return Diagnosis.model_validate({"subject": subject, "state": state, "detail": str(detail)})


def machine(root: Path) -> Iterator[Diagnosis]:
    try:
        version = engine().__version__
        yield _said(
            "libraries",
            *(("ok", f"WeasyPrint {version}") if has_subsetter() else ("warning", SUBSETTER_HELP)),
        )
    except RenderError as error:
        yield _said("libraries", "fault", error)
    if lacking := [path for path in font_files().values() if not path.is_file()]:
        yield _said("fonts", "fault", f"{lacking[0]} is missing. Install navproof again.")
    else:
        yield _said("fonts", "ok", "The reports' typeface is installed.")
    warehouse, free = root / WAREHOUSE_FILE, shutil.disk_usage(root).free
    # An upgrade copies the warehouse first.
    needed = _LEAST_FREE_BYTES + (warehouse.stat().st_size if warehouse.exists() else 0)
    if not os.access(root, os.W_OK):
        yield _said("disk", "fault", f"{root} cannot be written to.")
    else:
        detail = f"{free / 1e9:.1f} GB are free, and {needed / 1e9:.1f} should be."
        yield _said("disk", "ok" if free >= needed else "fault", detail)


def workspace(root: Path) -> Iterator[Diagnosis]:
    try:
        style_of(folder := WorkspaceFolder.open(root))
    except UsageError as error:
        yield _said("settings", "fault", error)
        return
    yield _said("settings", "ok", "The settings, logo and templates can be read.")
    if not folder.settings.mail.compliance:
        unheard = "No address is under [mail] compliance, so nobody is told of flags or of holds."
        yield _said("compliance", "warning", unheard)
    yield from calendars(folder.settings, dt.date.today())
    try:
        with folder.connect(wait_seconds=0) as con:
            yield _said("warehouse", "ok", f"It has {len(folder.view(con).funds)} funds.")
    except WarehouseError as error:
        yield _said("warehouse", "warning" if isinstance(error, WarehouseInUse) else "fault", error)


def calendars(settings: Settings, today: dt.date) -> Iterator[Diagnosis]:
    """A warning for each exchange whose holidays are unknown, or soon will be."""
    tables: list[Traded] = [settings.defaults, *settings.benchmarks.values()]
    tables += [settings.fund(fund) for fund in settings.funds]
    ends: dict[str, dt.date] = {}
    for table in tables:
        if table.calendar and (end := table.calendar_end):
            ends[table.calendar] = min(end, ends.get(table.calendar, end))
    for exchange, end in sorted(ends.items()):
        if end - today < _CALENDAR_NOTICE:
            yield _said(
                "calendar",
                "warning",
                f"The calendar {exchange} {'ended' if end < today else 'ends'} on {end}, and its "
                "holidays after that are unknown, so a late feed is noticed later. Upgrade the "
                f"package exchange-calendars, or list the holidays of {end.year + 1} under "
                "`holidays`.",
            )


def mail(server: Server | None) -> Diagnosis:
    if server is None:
        return _said("mail", "warning", "No host is set, so mail is written to outbox/.")
    fault = server.sign_in_fault()
    return _said(
        "mail", "fault" if fault else "ok", fault or f"{server.host} answers. Nothing was sent."
    )
