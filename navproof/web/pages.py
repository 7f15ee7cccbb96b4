"""The pages that show things."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import FileResponse

from navproof.night.desk import open_desk
from navproof.results.desk import Desk, DeskFund
from navproof.results.report import FundSummary
from navproof.web.site import OwnSite, SignedIn
from reports import evidence

router = APIRouter()
_ROWS_A_PAGE = 100
_REPORT_FOLDERS = ("out", "archive", "waiting")
_ORDERS: dict[str, Callable[[DeskFund], Any]] = {
    "name": lambda fund: fund.name.casefold(),
    "doubt": lambda fund: (fund.doubt_ratio is None, -(fund.doubt_ratio or 0)),
    "year": lambda fund: (fund.year is None, fund.year or 0),
    "problems": lambda fund: -len(fund.problems),
}
_SHOWN: dict[str, tuple[str, Callable[[DeskFund], bool]]] = {
    "": ("All funds", lambda fund: True),
    "unreviewed": ("Flags to review", lambda fund: fund.needs_review),
    "alert": ("Alerts", lambda fund: fund.verdict == "alert"),
    "watch": ("Watches", lambda fund: fund.verdict == "watch"),
    "clear": ("Clear", lambda fund: fund.verdict == "clear"),
    "problems": ("With data problems", lambda fund: bool(fund.problems)),
}


def fund_on(desk: Desk, code: str) -> DeskFund:
    for each in (each for each in desk.funds if each.fund == code):
        return each
    raise HTTPException(404, "No night has reported on that fund.")


@router.get("/")
def to_do(site: OwnSite, user: SignedIn, done: str = "") -> Response:
    desk = open_desk(site.workspace.root)
    flagged = [each for each in desk.funds if each.needs_review]
    reviewed = {each.fund for each in desk.funds if each.reviewed}
    return site.page("to_do", user, desk=desk, flagged=flagged, reviewed=reviewed, done=done)


@router.get("/funds")
def funds(
    site: OwnSite,
    user: SignedIn,
    q: str = "",
    show: str = "",
    category: str = "",
    order: str = "",
    page: int = 1,
) -> Response:
    every, wanted = open_desk(site.workspace.root).funds, _SHOWN.get(show, _SHOWN[""])[1]
    found = [
        each
        for each in every
        if wanted(each)
        and category in ("", each.category)
        and q.strip().casefold() in f"{each.fund} {each.name}".casefold()
    ]
    found = sorted(found, key=_ORDERS[order]) if order in _ORDERS else found
    last = max(-(-len(found) // _ROWS_A_PAGE), 1)
    page, asked = (
        min(max(page, 1), last),
        {"q": q, "show": show, "category": category, "order": order},
    )
    return site.page(
        "funds",
        user,
        funds=found[(page - 1) * _ROWS_A_PAGE : page * _ROWS_A_PAGE],
        count=len(found),
        page=page,
        last=last,
        asked=asked,
        choices={key: label for key, (label, _) in _SHOWN.items()},
        categories=sorted({each.category for each in every if each.category}),
        link=lambda **changed: (
            "/funds?" + urlencode({k: v for k, v in (asked | changed).items() if v})
        ),
    )


@lru_cache(maxsize=200)
def _pictures(stored: str, ink: str) -> dict[str, str]:
    return evidence.pictures(FundSummary.model_validate_json(stored).tests, ink)


@router.get("/funds/{code:path}")
def fund(site: OwnSite, user: SignedIn, code: str, done: str = "") -> Response:
    desk, root = open_desk(site.workspace.root), site.workspace.root
    found = fund_on(desk, code)
    editions = sorted((root / found.archive).glob("*.pdf"), reverse=True)[:24]
    return site.page(
        "fund",
        user,
        fund=found,
        summary=found.summary,
        pictures=_pictures(found.stored, site.style.ink),
        reviews=[each for each in desk.rulings if each.fund == code],
        waiting=[each for each in desk.waiting if each.fund == code],
        editions=[path.relative_to(root) for path in editions],
        has_report=(root / found.path).is_file(),
        done=done,
    )


@router.get("/audit")
def audit(site: OwnSite, user: SignedIn, q: str = "") -> Response:
    lines = open_desk(site.workspace.root).audit
    found = [
        each for each in lines if q.casefold() in f"{each.who} {each.fund} {each.what}".casefold()
    ]
    return site.page("audit", user, lines=found, known=len(lines), q=q)


@router.get("/audit.csv")
def audit_file(site: OwnSite, user: SignedIn) -> Response:
    named = {"Content-Disposition": 'attachment; filename="audit.csv"'}
    return Response("\ufeff" + site.workspace.audit(), media_type="text/csv", headers=named)


@router.get("/files/{path:path}")
def report_file(site: OwnSite, user: SignedIn, path: str) -> Response:
    root = site.workspace.root
    if (
        re.fullmatch(r"[^\0\\]{1,500}\.pdf", path)
        and (found := (root / path).resolve()).suffix == ".pdf"
    ):
        inside = any(found.is_relative_to((root / each).resolve()) for each in _REPORT_FOLDERS)
        if inside and found.is_file():
            return FileResponse(found, media_type="application/pdf")
    raise HTTPException(404, "There is no such report. An old nightly one may have been removed.")
