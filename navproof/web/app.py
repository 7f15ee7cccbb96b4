"""The application, and serving it."""

import socket
import threading
from collections.abc import Awaitable, Callable

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.responses import FileResponse, PlainTextResponse
from starlette.exceptions import HTTPException

from navproof.api import Workspace
from navproof.errors import Failure, NotListed, SettingsError, UsageError
from navproof.night.desk import open_desk
from navproof.web import deciding, pages, signing_in
from navproof.web.site import OwnSite, Site
from navproof.workspace.folder import WorkspaceFolder
from navproof.workspace.pages import note_port, pages_url
from reports.fonts import font_files

_POLICY = (
    *(f"{each} 'none'" for each in ("default-src", "base-uri")),
    *(f"{each}-src 'self'" for each in ("style", "font", "frame", "object")),
    *(f"{each} 'self'" for each in ("form-action", "frame-ancestors")),
    "img-src data:",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def application(workspace: Workspace) -> FastAPI:
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    app.state.site = site = Site(workspace)
    for module in (signing_in, pages, deciding):
        app.include_router(module.router)

    @app.get("/style.css")
    def style(site: OwnSite) -> Response:
        css = site.templates.get_template("style.css").render(style=site.style)
        return Response(css, media_type="text/css")

    @app.get("/fonts/{weight}.ttf")
    def font(weight: int) -> Response:
        if (path := font_files().get(weight)) is None:
            raise HTTPException(404, "There is no such font.")
        return FileResponse(path, headers={"Cache-Control": "max-age=86400"})

    @app.middleware("http")
    async def guard(
        request: Request, respond: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        try:
            known = site.knows_host(request.headers.get("host", ""))
            response = await respond(request) if known else PlainTextResponse("Unknown host.", 400)
        except SettingsError:
            response = PlainTextResponse("The settings cannot be read. Tell the operator.", 503)
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    @app.exception_handler(HTTPException)
    def refused(request: Request, error: HTTPException) -> Response:
        if error.status_code == 303:
            return Response(status_code=303, headers=error.headers)
        return site.page("refused", None, error.status_code, reason=error.detail)

    @app.exception_handler(UsageError)
    def wrong(request: Request, error: UsageError) -> Response:
        reason = error.finding if isinstance(error, NotListed) else error
        return site.page("refused", None, 400, reason=f"{reason} Nothing was recorded.")

    return app


class Pages:
    """Listening from the moment that it is made."""

    def __init__(self, workspace: Workspace, port: int | None = None) -> None:
        folder = WorkspaceFolder.open(workspace.root)
        web, mail = folder.settings.web, folder.settings.mail
        if not (mail.compliance or mail.operator):
            raise UsageError("Nobody could sign in. List addresses under [mail] compliance.")
        place = web.host, web.port if port is None else port
        try:
            self._socket = socket.create_server(
                place, family=socket.AF_INET6 if ":" in web.host else socket.AF_INET
            )
        except OSError as error:
            raise Failure(
                f"Port {place[1]} of {place[0]} cannot be used: {error.strerror}."
            ) from None
        note_port(folder, self._socket.getsockname()[1])
        self.url = pages_url(folder)
        open_desk(workspace.root)
        # A sign-in link's secret is in its address, so requests are not logged.
        options = uvicorn.Config(
            application(workspace),
            access_log=False,
            proxy_headers=False,
            log_level="warning",
            ws="none",
        )
        self._server = uvicorn.Server(options)

    def run(self) -> None:
        self._server.run([self._socket])

    def start(self) -> threading.Thread:
        (thread := threading.Thread(target=self.run, daemon=True)).start()
        return thread

    def stop(self) -> None:
        self._server.should_exit = True
