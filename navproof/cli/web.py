"""`navproof web`."""

from contextlib import suppress

from navproof import api
from navproof.cli import terminal
from navproof.errors import UsageError
from navproof.web import access
from navproof.workspace.folder import WorkspaceFolder
from navproof.workspace.pages import pages_url


def link(workspace: api.Workspace, address: str, port: int | None) -> None:
    folder = WorkspaceFolder.open(workspace.root)
    if (known := access.listed(folder.settings, address)) is None:
        raise UsageError(f"{address} is not listed under [mail] compliance or operator.")
    terminal.say(f"This signs {known} in. It works once, for {access.LINK_MINUTES} minutes:")
    print(f"{pages_url(folder, port)}/sign-in/{access.links(folder.root).issue(known)}")


def serve(workspace: api.Workspace, port: int | None, beside: bool = False) -> None:
    """`beside` leaves the main thread to the schedule."""
    from navproof.web.app import Pages

    pages = Pages(workspace, port)
    terminal.say(f"The review pages are at {pages.url}{'' if beside else ' until Ctrl-C.'}")
    with suppress(KeyboardInterrupt):
        (pages.start if beside else pages.run)()
