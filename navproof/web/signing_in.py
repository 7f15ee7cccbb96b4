"""Asking for a link, and using it."""

import datetime as dt
import logging
import re
from email.utils import make_msgid

from fastapi import APIRouter, BackgroundTasks, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from navproof.delivery.transport import transport_of
from navproof.results.report import Brief
from navproof.web import access
from navproof.web.site import COOKIE, Form, OwnSite, SignedForm, Site
from navproof.workspace.folder import WorkspaceFolder
from navproof.workspace.pages import pages_url
from reports.mail import letter_from, message

router = APIRouter()
_SPENT = "This link has been used, or has expired. Ask for a new one."


def _local(path: str) -> str:
    return path if re.fullmatch(r"/(?!/)[\w./%~-]*", path, re.ASCII) else "/"


def _mail_link(site: Site, address: str, destination: str) -> None:
    folder = WorkspaceFolder(site.workspace.root, site.settings)
    site.links.keep_only(folder.settings)
    minutes = access.LINK_MINUTES
    brief = Brief(
        subject="Your link to the review pages",
        opening=[
            "Sign in with this link:",
            f"{pages_url(folder)}/sign-in/{site.links.issue(address, destination)}",
        ],
        lists={},
        closing=f"It works once, for {minutes} minutes. If you did not ask for it, do nothing.",
    )
    letter, sender = letter_from(brief, site.style), folder.settings.mail.sender
    mail = message(
        letter, make_msgid(domain="navproof"), sender, [address], None, dt.datetime.now(dt.UTC)
    )
    for refusal in transport_of(folder)(mail, [address]).values():
        logging.getLogger("uvicorn.error").error("A sign-in link was not sent: %s", refusal.detail)


@router.get("/sign-in")
def ask(site: OwnSite, to: str = "/") -> Response:
    return site.page("sign_in", None, to=_local(to), step="ask")


@router.post("/sign-in")
def send(request: Request, site: OwnSite, form: Form, later: BackgroundTasks) -> Response:
    """The answer is the same for any address, and the mail goes only after it."""
    client = request.client.host if request.client else ""
    if client in site.settings.web.trusted_proxies:
        client = request.headers.get("x-forwarded-for", client).rpartition(",")[2]
    asked = form.get("address", "").strip().casefold()
    if not (site.by_client.allows(client) and site.by_address.allows(asked)):
        raise HTTPException(429, f"Too many tries. Wait {access.LINK_MINUTES} minutes.")
    if address := access.listed(site.settings, asked):
        later.add_task(_mail_link, site, address, _local(form.get("to", "/")))
    return site.page("sign_in", None, step="sent", minutes=access.LINK_MINUTES)


@router.get("/sign-in/{secret}")
def arrive(site: OwnSite, secret: str) -> Response:
    """Opening the link does not use it, as a mail scanner may do that."""
    if not ((found := site.links.look(secret)) and access.listed(site.settings, found.address)):
        raise HTTPException(403, _SPENT)
    return site.page("sign_in", None, step="enter", secret=secret)


@router.post("/sign-in/{secret}")
def enter(site: OwnSite, secret: str, form: Form) -> Response:
    if not ((found := site.links.take(secret)) and access.listed(site.settings, found.address)):
        raise HTTPException(403, _SPENT)
    site.sessions.keep_only(site.settings)
    response, secure = (
        RedirectResponse(found.destination, 303),
        (site.settings.web.url or "").startswith("https"),
    )
    response.set_cookie(
        COOKIE, site.sessions.issue(found.address), httponly=True, secure=secure, samesite="lax"
    )
    return response


@router.post("/sign-out")
def leave(request: Request, site: OwnSite, form: SignedForm) -> Response:
    site.sessions.take(request.cookies.get(COOKIE, ""))
    (response := RedirectResponse("/sign-in", 303)).delete_cookie(COOKIE)
    return response
