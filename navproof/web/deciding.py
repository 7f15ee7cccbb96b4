"""The pages on which something is decided. Each calls what its command calls."""

from urllib.parse import quote

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import RedirectResponse

from navproof.night.desk import open_desk
from navproof.results.desk import Desk
from navproof.results.records import WaitingEdition
from navproof.web.pages import fund_on
from navproof.web.site import OwnSite, SignedForm, SignedIn

router = APIRouter()


def _held(desk: Desk, code: str, key: str) -> WaitingEdition:
    for each in (each for each in desk.waiting if (each.fund, each.key) == (code, key)):
        return each
    raise HTTPException(404, "That report no longer waits, or has changed since. See To do.")


@router.post("/review/{code:path}")
def review(site: OwnSite, user: SignedIn, form: SignedForm, code: str) -> Response:
    if set(fund_on(open_desk(site.workspace.root), code).fired) - set(form.get("seen", "").split()):
        raise HTTPException(
            409, "Another screen has fired since. Nothing was recorded: look again."
        )
    note, decision, private = form.get("note", ""), form.get("decision", ""), "private" in form
    site.workspace.review(code, user.address, note, decision, private=private, wait=False)
    return RedirectResponse(f"/funds/{quote(code, safe='')}?done=review", 303)


@router.get("/held/{key}/{code:path}")
def held(site: OwnSite, user: SignedIn, key: str, code: str) -> Response:
    desk = open_desk(site.workspace.root)
    return site.page("held", user, edition=_held(desk, code, key), fund=fund_on(desk, code))


@router.post("/held/{key}/{code:path}")
def release(site: OwnSite, user: SignedIn, form: SignedForm, key: str, code: str) -> Response:
    _held(open_desk(site.workspace.root), code, key)
    if (decision := form.get("decision")) not in ("release", "stop"):
        raise HTTPException(400, "Choose to release it or to stop it.")
    note, stop = form.get("note", ""), decision == "stop"
    site.workspace.release(code, user.address, note, stop=stop, key=key, wait=False)
    return RedirectResponse(f"/?done={decision}", 303)


@router.post("/acknowledge/{problem}")
def acknowledge(site: OwnSite, user: SignedIn, form: SignedForm, problem: str) -> Response:
    site.workspace.acknowledge(problem, user.address, form.get("note", ""), wait=False)
    back = f"/funds/{quote(form['fund'], safe='')}" if form.get("fund") else "/"
    return RedirectResponse(f"{back}?done=acknowledge", 303)


@router.post("/dismiss/{file}")
def dismiss(site: OwnSite, user: SignedIn, form: SignedForm, file: str) -> Response:
    site.workspace.dismiss(file, user.address, form.get("note", ""), wait=False)
    return RedirectResponse("/?done=dismiss", 303)
