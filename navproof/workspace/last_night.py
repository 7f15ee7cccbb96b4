"""How the last night went. It is a file of its own, so that it can be read during the next."""

import datetime as dt
import urllib.request
from contextlib import suppress
from pathlib import Path
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from pydantic import ValidationError

from navproof.results.records import LastNight
from navproof.workspace.files import STATE_FOLDER, write_whole
from navproof.workspace.settings import Schedule

_FILE = f"{STATE_FOLDER}/last-night.json"
GRACE = dt.timedelta(hours=4)
"""How long after its time a night may still be running."""
_ALIASES = {"@hourly": "0 * * * *", "@daily": "0 0 * * *", "@midnight": "0 0 * * *"}


def last_night(root: Path) -> LastNight:
    with suppress(OSError, ValidationError):
        return LastNight.model_validate_json((root / _FILE).read_bytes())
    return LastNight()


def note_night(root: Path, **changes: object) -> None:
    """A full disk must not keep a night from saying so."""
    with suppress(OSError):
        write_whole(root / _FILE, last_night(root).replace(**changes).model_dump_json().encode())


def _last_due(schedule: Schedule, before: dt.datetime) -> dt.datetime:
    fields = _ALIASES.get(schedule.cron, schedule.cron).split()[:5]
    with suppress(CronSimError, StopIteration):
        return next(CronSim(" ".join(fields), before.astimezone(ZoneInfo(schedule.timezone)), True))
    return before - dt.timedelta(days=31)


def troubles(root: Path, schedule: Schedule) -> list[str]:
    """Why the schedule is not healthy; nothing if it is."""
    night, due = last_night(root), _last_due(schedule, dt.datetime.now(dt.UTC) - GRACE)
    if night.finished_at is None:
        return ["No night has run to its end."]
    if night.finished_at < due:
        when = f"{night.finished_at:%Y-%m-%d %H:%M} UTC"
        return [f"The night due on {due:%Y-%m-%d at %H:%M} has not run. The last ended at {when}."]
    return night.failures


def call_heartbeat(schedule: Schedule) -> str | None:
    """Returns a warning if it cannot be called. The address is often a secret, so it is not
    named.
    """
    try:
        if schedule.heartbeat_url:
            urllib.request.urlopen(schedule.heartbeat_url, timeout=10).close()
    except (OSError, ValueError) as error:
        return f"The heartbeat could not be called: {error}"
    return None
