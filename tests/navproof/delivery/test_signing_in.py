"""OAuth, a slow server, the pace of mail and the heartbeat, against servers on loopback."""

import base64
import datetime as dt
import json
import ssl
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from benchmarks.mailbox import Mailbox, mailbox
from navproof.workspace.last_night import call_heartbeat, note_night
from navproof.workspace.settings import Schedule
from reports import smtp
from tests.support import walk


@contextmanager
def provider(context=None):
    """It answers as a provider of tokens does, and refuses the secret `wrong`."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def answer(self, status, **fields):
            asked.append(self.path)
            self.send_response(status)
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(json.dumps(fields).encode())

        def do_GET(self):
            ends = {"authorization_endpoint": f"{url}/a", "token_endpoint": f"{url}/token"}
            self.answer(200, issuer=f"{url}/firm/v2.0", **ends)

        def do_POST(self):
            if b"wrong" in self.rfile.read(int(self.headers["Content-Length"])):
                self.answer(401, error="invalid_client", error_description="The secret expired.")
            else:
                self.answer(200, access_token="TOKEN", expires_in=3600, token_type="Bearer")

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        if context:
            server.socket = context.wrap_socket(server.socket, server_side=True)
        url = f"http{'s' * bool(context)}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield url, asked
        server.shutdown()


def configure(space, box, mail, funds="A"):
    boards = "".join(f'[funds.{fund}]\nboard = ["a@example.org"]\n' for fund in funds)
    space.settings_with_rate(f'{boards}[mail]\nhost = "127.0.0.1"\nport = {box.port}\n{mail}')
    space.load(**{fund: walk(fund, start="2024-11-29") for fund in funds})


@pytest.mark.parametrize("kind", ["microsoft", "google"])
def test_oauth_signs_in_and_a_refusal_keeps_its_reason(space, monkeypatch, kind):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(space.root / "ca.pem")

    async def check(self, server, arguments):
        proof = base64.b64decode(arguments[1])
        return AuthResult(success=proof == b"user=r@example.org\1auth=Bearer TOKEN\1\1")

    monkeypatch.setattr(Mailbox, "auth_XOAUTH2", check, raising=False)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with provider(context) as (url, _), mailbox(tls_context=context, auth_required=True) as box:
        configure(
            space,
            box,
            f'from = "Funds, Inc <r@example.org>"\nca_file = "ca.pem"\noauth = "{kind}"\n'
            f'tenant = "firm"\nclient_id = "app"\nauthority = "{url}"\nkey_file = "key.json"',
        )
        for secret in ("wrong", "right"):
            monkeypatch.setenv("NAVPROOF_OAUTH_SECRET", secret)
            key = {"client_id": "app", "client_secret": secret, "refresh_token": "r"}
            (space.root / "key.json").write_text(json.dumps(key | {"token_uri": f"{url}/token"}))
            assert ("The secret expired." in str(space.night().failures)) == (secret == "wrong")
    ((_, mail),) = box.received
    assert [(a.display_name, a.addr_spec) for a in mail["From"].addresses] == [
        ("Funds, Inc", "r@example.org")
    ]


def test_a_server_may_take_long_after_data_and_messages_are_paced(space, monkeypatch):
    pauses = []
    with mailbox(pause_seconds=0.8) as box:
        configure(space, box, 'security = "none"\ntimeout_seconds = 0.5\nmax_per_minute = 2', "ABC")
        monkeypatch.setattr(smtp.time, "sleep", pauses.append)
        assert not space.night().failures
    assert len(box.received) == 3 and len([each for each in pauses if each > 30]) == 1


def test_the_heartbeat_is_called_and_the_check_knows_a_missed_night(space, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with provider() as (url, asked):
        assert call_heartbeat(Schedule(heartbeat_url=f"{url}/ping")) is None
    assert asked == ["/ping"] and "heartbeat" in call_heartbeat(Schedule(heartbeat_url=url))
    assert space.run("status", "--check").status == 1
    for hours, status in ((1, 0), (30, 1)):
        note_night(space.root, finished_at=dt.datetime.now(dt.UTC) - dt.timedelta(hours=hours))
        assert space.run("status", "--check").status == status
