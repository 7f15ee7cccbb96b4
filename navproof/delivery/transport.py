"""Where mail goes: to the server in the settings, or else to the outbox."""

import os
from collections.abc import Callable
from email.message import EmailMessage
from email.utils import parseaddr
from functools import partial

from navproof.digests import digest
from navproof.workspace.files import write_whole
from navproof.workspace.folder import WorkspaceFolder
from reports import oauth
from reports.smtp import Refusal, Server

PASSWORD_VARIABLE = "NAVPROOF_SMTP_PASSWORD"
SECRET_VARIABLE = "NAVPROOF_OAUTH_SECRET"
Transport = Callable[[EmailMessage, list[str]], dict[str, Refusal]]


def mail_server(workspace: WorkspaceFolder) -> Server | None:
    mail, root = workspace.settings.mail, workspace.root
    if mail.host is None:
        return None
    username = mail.username or parseaddr(mail.sender)[1]
    ca_file = mail.ca_file and str(root / mail.ca_file)
    tokens: dict[str | None, Callable[[], str]] = {
        "microsoft": partial(
            oauth.microsoft_token,
            f"{mail.authority.rstrip('/')}/{mail.tenant}",
            mail.client_id or "",
            os.environ.get(SECRET_VARIABLE),
            ca_file,
        ),
        "google": partial(oauth.google_token, root / (mail.key_file or ""), username, ca_file),
    }
    return Server(
        mail.host,
        mail.port,
        mail.security,
        username,
        os.environ.get(PASSWORD_VARIABLE),
        ca_file,
        mail.timeout_seconds,
        mail.retry_seconds,
        mail.max_per_minute,
        tokens.get(mail.oauth),
    )


def transport_of(workspace: WorkspaceFolder) -> Transport:
    def to_outbox(letter: EmailMessage, recipients: list[str]) -> dict[str, Refusal]:
        # The name follows from the message, so writing it again after a crash makes no second one.
        attached = [part.get_filename() for part in letter.iter_attachments()]
        stem = (attached[0] or "").removesuffix(".pdf") if attached else "compliance"
        name = f"{stem}-{digest(letter['Message-ID'], recipients)[:10]}.eml"
        write_whole(workspace.root / "outbox" / name, letter.as_bytes())
        return {}

    server = mail_server(workspace)
    return server.send if server else to_outbox
