"""Where the review pages are, for the links that lead to them."""

from contextlib import suppress

from navproof.workspace.files import STATE_FOLDER, write_whole
from navproof.workspace.folder import WorkspaceFolder

_PORT = f"{STATE_FOLDER}/pages-port"


def note_port(folder: WorkspaceFolder, port: int) -> None:
    write_whole(folder.root / _PORT, str(port).encode())


def has_pages(folder: WorkspaceFolder) -> bool:
    """Whether they are set up, or have ever been served."""
    return bool(folder.settings.web.model_fields_set) or (folder.root / _PORT).exists()


def pages_url(folder: WorkspaceFolder, port: int | None = None) -> str:
    """The address that is set, or else this machine's own, on the port that was last served."""
    web = folder.settings.web
    with suppress(OSError, ValueError):
        port = port or int((folder.root / _PORT).read_text())
    host = "127.0.0.1" if web.host in ("0.0.0.0", "::") else web.host
    return (web.url or f"http://{f'[{host}]' if ':' in host else host}:{port or web.port}").rstrip(
        "/"
    )
