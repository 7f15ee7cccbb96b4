"""Access tokens for mail servers, through Microsoft's and Google's own libraries."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

_TIMEOUT_SECONDS = 30


class NoToken(Exception):
    """The provider gave no token. The message has its reason."""


@contextmanager
def _asking(provider: str) -> Iterator[None]:
    try:
        yield
    except ImportError:
        raise NoToken(
            "`oauth` is set under [mail]. Install it: pip install 'navproof[oauth]'"
        ) from None
    except NoToken:
        raise
    except Exception as error:
        raise NoToken(f"{provider} gave no token: {error}") from None


def microsoft_token(authority: str, client_id: str, secret: str | None, ca_file: str | None) -> str:
    """For an application that has the permission SMTP.SendAsApp."""
    if not secret:
        raise NoToken("The application's secret is not in NAVPROOF_OAUTH_SECRET.")
    with _asking("Microsoft"):
        import msal

        application = msal.ConfidentialClientApplication(
            client_id,
            secret,
            authority,
            instance_discovery=False,
            http_client=_session(ca_file),
        )
        found = application.acquire_token_for_client(["https://outlook.office365.com/.default"])
    if "access_token" not in found:
        raise NoToken(
            f"Microsoft gave no token: {found.get('error_description') or found['error']}"
        )
    return str(found["access_token"])


def google_token(key_file: Path, username: str, ca_file: str | None) -> str:
    """From a service account's key, with delegation for the domain; or a user's refresh token."""
    with _asking("Google"):
        from google.auth.transport.requests import Request
        from google.oauth2 import credentials, service_account

        key, scopes = json.loads(key_file.read_text()), ["https://mail.google.com/"]
        found: Any
        if key.get("type") == "service_account":
            account: Any = service_account.Credentials
            found = account.from_service_account_info(key, scopes=scopes, subject=username)
        else:
            user: Any = credentials.Credentials
            found = user.from_authorized_user_info(key, scopes)
            found = found.with_token_uri(key["token_uri"]) if "token_uri" in key else found
        found.refresh(Request(_session(ca_file)))
        return str(found.token)


def _session(ca_file: str | None) -> Any:
    import requests

    session: Any = requests.Session()
    session.request = partial(session.request, timeout=_TIMEOUT_SECONDS, verify=ca_file or True)
    return session
