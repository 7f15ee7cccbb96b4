"""What every page needs: the workspace, its settings as they stand, and who is asking."""

import hmac
import secrets
from dataclasses import dataclass
from typing import Annotated, Any
from urllib.parse import parse_qsl, quote, urlsplit

from fastapi import Depends, HTTPException, Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from navproof.api import Workspace
from navproof.web import access
from navproof.workspace.folder import SETTINGS_FILE
from navproof.workspace.settings import Settings
from reports.formats import FILTERS
from reports.style import Style

COOKIE = "navproof_session"
_MOST_FORM_BYTES = 50_000
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


class Site:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.secret = workspace, secrets.token_bytes(32)
        self.links, self.sessions = access.links(workspace.root), access.sessions(workspace.root)
        self.by_client, self.by_address = access.RateLimit(20), access.RateLimit(3)
        self._read: tuple[bytes, Settings] | None = None
        self.templates = Environment(
            loader=PackageLoader("templates", "web"), autoescape=True, undefined=StrictUndefined
        )
        self.templates.filters.update(FILTERS, quoted=lambda text: quote(text, safe=""))

    @property
    def settings(self) -> Settings:
        """While they cannot be read nobody gets in, as an address may just have been taken out."""
        path = self.workspace.root / SETTINGS_FILE
        text = path.read_bytes() if path.exists() else b""
        if self._read is None or self._read[0] != text:
            self._read = text, self.workspace.settings
            for passes in (self.links, self.sessions):
                passes.keep_only(self._read[1])
        return self._read[1]

    @property
    def style(self) -> Style:
        return Style(self.settings.report.firm, colour=self.settings.report.colour)

    def page(self, name: str, user: "User | None", status: int = 200, **shown: Any) -> HTMLResponse:
        html = self.templates.get_template(f"{name}.html").render(
            page_name=name, user=user, style=self.style, **shown
        )
        return HTMLResponse(html, status)

    def knows_host(self, host: str) -> bool:
        """A page that is reached under another name may be another site's, pointed at this port."""
        web = self.settings.web
        names = (*_LOOPBACK, web.host, urlsplit(web.url or "").hostname)
        return urlsplit(f"//{host}").hostname in names or (
            web.host not in _LOOPBACK and not web.url
        )


@dataclass(frozen=True)
class User:
    """`token` goes in each of their forms. One whom a proxy vouches for cannot sign out here."""

    address: str
    token: str
    vouched: bool


def _site(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


OwnSite = Annotated[Site, Depends(_site)]


def _user(request: Request, site: OwnSite) -> User:
    settings, secret = site.settings, request.cookies.get(COOKIE, "")
    web, client = settings.web, request.client.host if request.client else ""
    vouched = (
        request.headers.getlist(web.user_header or "") if client in web.trusted_proxies else []
    )
    session = site.sessions.look(secret) if secret else None
    claimed = vouched[0] if len(vouched) == 1 else session.address if session else ""
    if (address := access.listed(settings, claimed)) is None:
        if request.method != "GET":
            raise HTTPException(403, "Sign in first. Nothing was recorded.")
        back = quote(request.scope["raw_path"].decode("latin-1"), safe="")
        raise HTTPException(303, headers={"Location": f"/sign-in?to={back}"})
    key = site.secret if vouched else secret.encode()
    return User(address, hmac.new(key, address.encode(), "sha256").hexdigest(), bool(vouched))


SignedIn = Annotated[User, Depends(_user)]


async def _form(request: Request, site: OwnSite) -> dict[str, str]:
    origin, own = request.headers.get("origin"), urlsplit(site.settings.web.url or "").netloc
    foreign = origin is not None and urlsplit(origin).netloc not in (
        request.headers.get("host"),
        own or None,
    )
    if foreign or request.headers.get("sec-fetch-site") in ("cross-site", "same-site"):
        raise HTTPException(403, "That form came from another site. Nothing was recorded.")
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _MOST_FORM_BYTES:
            raise HTTPException(413, "That is too long. Nothing was recorded.")
    return dict(parse_qsl(body.decode(errors="replace")))


Form = Annotated[dict[str, str], Depends(_form)]


def _signed_form(user: SignedIn, form: Form) -> dict[str, str]:
    if not hmac.compare_digest(form.get("token", "").encode(), user.token.encode()):
        raise HTTPException(403, "That form is out of date. Nothing was recorded: reload the page.")
    return form


SignedForm = Annotated[dict[str, str], Depends(_signed_form)]
