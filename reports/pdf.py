"""From HTML to tagged PDF/A-3b and PDF/UA-1. Nothing is fetched, and the same input gives the same
bytes.
"""

import atexit
import base64
import contextlib
import gc
import hashlib
import logging
import re
import threading
import zlib
from collections.abc import Iterator
from functools import cache, lru_cache, partial
from typing import Any

from reports import shortcuts
from reports.fonts import FAMILY, font_files, missing_glyph_warning
from reports.libraries import engine
from reports.style import Rendered, RenderError, Style
from reports.templating import compile_sections, fill

_LOCK = threading.RLock()
_VARIANT = "pdf/a-3b"
_IN_TABLES = re.compile(r"(?<=>)[ \n]+(?=</?(?:table|thead|tbody|tr|th|td|col|colgroup)[ >])")
"""Space that shows nowhere, but for which WeasyPrint would make boxes."""
_PDF_UA = b"""<rdf:Description rdf:about="" xmlns:pdfuaid="http://www.aiim.org/pdfua/ns/id/"
 xmlns:pdfaExtension="http://www.aiim.org/pdfa/ns/extension/"
 xmlns:pdfaSchema="http://www.aiim.org/pdfa/ns/schema#"
 xmlns:pdfaProperty="http://www.aiim.org/pdfa/ns/property#"><pdfuaid:part>1</pdfuaid:part>
<pdfaExtension:schemas><rdf:Bag><rdf:li rdf:parseType="Resource">
<pdfaSchema:schema>PDF/UA identification</pdfaSchema:schema>
<pdfaSchema:namespaceURI>http://www.aiim.org/pdfua/ns/id/</pdfaSchema:namespaceURI>
<pdfaSchema:prefix>pdfuaid</pdfaSchema:prefix>
<pdfaSchema:property><rdf:Seq><rdf:li rdf:parseType="Resource">
<pdfaProperty:name>part</pdfaProperty:name><pdfaProperty:valueType>Integer</pdfaProperty:valueType>
<pdfaProperty:category>internal</pdfaProperty:category>
<pdfaProperty:description>The part of ISO 14289</pdfaProperty:description>
</rdf:li></rdf:Seq></pdfaSchema:property></rdf:li></rdf:Bag></pdfaExtension:schemas>
</rdf:Description>"""


@contextlib.contextmanager
def _alone() -> Iterator[None]:
    """One thread at a time, as Pango needs, and with no garbage collection.

    A report makes a million objects that all die together; sweeping them on the way costs a third.
    """
    with _LOCK:
        collecting = gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if collecting:
                gc.enable()


def _fetcher() -> Any:
    return engine().urls.URLFetcher(allowed_protocols={"data"}, fail_on_errors=True)


@cache
def _fonts() -> Any:
    faces = "".join(
        f'@font-face {{ font-family: "{FAMILY}"; font-weight: {weight}; '
        f"src: url(data:font/ttf;base64,{base64.b64encode(path.read_bytes()).decode()}) }}"
        for weight, path in font_files().items()
    )
    fonts = engine().text.fonts.FontConfiguration()
    engine().CSS(string=faces, font_config=fonts, url_fetcher=_fetcher())
    # It removes its temporary folder when it is collected, which a frozen object never is.
    atexit.register(fonts.__del__)
    return fonts


@lru_cache(maxsize=4)
def _stylesheet(css: str) -> Any:
    return engine().CSS(string=css, font_config=_fonts(), url_fetcher=_fetcher())


def get_ready(style: Style) -> None:
    """Do now what the first report would have to do before it could begin."""
    _stylesheet(fill("style.css", style))
    compile_sections(style)


def _lay_out(css: str, html: str, first_page: int = 1, last_page: int | None = None) -> Any:
    if last_page is not None:
        css = css.replace("counter(pages)", f'"{last_page}"')
        css += f"\n@page :first {{ counter-reset: page {first_page} }}"
    page = engine().HTML(
        string=_IN_TABLES.sub("", html), base_url="file:///", url_fetcher=_fetcher()
    )
    shortcuts.without_markers(engine(), page, html + css)
    return page.render(_fonts(), stylesheets=[_stylesheet(css)], pdf_variant=_VARIANT)


def _declare_accessible(metadata: Any) -> None:
    """WeasyPrint declares one standard at a time, and PDF/A wants the other's terms described."""
    own, end = metadata.generate_rdf_metadata, b"</rdf:RDF>"
    metadata.generate_rdf_metadata = lambda *standard: own(*standard).replace(end, _PDF_UA + end)


def _plain_streams(_: Any, pdf: Any) -> None:
    """Validators want the metadata as text, and take a stream's last CR for part of its end
    mark.
    """
    for each in pdf.objects:
        if not getattr(each, "compress", False):
            continue
        each.compress = False
        if each.extra.get("Type") != "/Metadata":
            parts = (item if isinstance(item, bytes) else _as_bytes(item) for item in each.stream)
            packed = zlib.compress(b"\n".join(parts))
            each.stream, each.extra["Filter"] = (
                [packed + b" " * packed.endswith(b"\r")],
                "/FlateDecode",
            )


def _as_bytes(item: Any) -> bytes:
    return bytes(item.data) if hasattr(item, "data") else str(item).encode("ascii")


def _identified(content: bytes, identifier: str) -> bytes:
    """With the identifiers that PDF/A needs. To make them, WeasyPrint would write it all twice.

    They go in the last object, so that no other moves.
    """
    before, trailer, after = content.rpartition(b"/Type /XRef")
    both = identifier.encode().hex(), hashlib.sha256(content).hexdigest()[:32]
    return before + trailer + "/ID [<{}> <{}>]".format(*both).encode() + after


class _MissingGlyphs(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.characters: dict[str, None] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if ".notdef" in (message := record.getMessage()):
            self.characters |= {
                chr(int(code, 16)): None for code in re.findall(r"U\+(\w+)", message)
            }


def to_pdf(
    template: str, style: Style, identifier: str, *, long: bool = False, **context: Any
) -> Rendered:
    """`long` says that the document grows with the number of funds."""
    weasyprint, glyphs = engine(), _MissingGlyphs()
    html, lay_out = fill(template, style, **context), partial(_lay_out, fill("style.css", style))
    logger = logging.getLogger("weasyprint")

    def write(document: Any) -> bytes:
        _declare_accessible(document.metadata)
        options = {"pdf_variant": _VARIANT, "pdf_tags": True, "pdf_identifier": False}
        return _identified(document.write_pdf(finisher=_plain_streams, **options), identifier)

    with _alone():
        logger.addHandler(glyphs)
        try:
            if long:
                from reports.paging import in_runs

                content = shortcuts.with_room(lambda: in_runs(html, lay_out, write))
            else:
                content = shortcuts.with_room(lambda: write(lay_out(html)))
        except weasyprint.urls.FatalURLFetchingError as error:
            raise RenderError(
                f"A template refers to a file or an address ({str(error)[:200]}). Rendering "
                "fetches nothing: embed it as a data: URI."
            ) from None
        finally:
            logger.removeHandler(glyphs)
    missing = "".join(glyphs.characters)
    return Rendered(content, [missing_glyph_warning(missing)] if missing else [])
