"""From HTML to tagged PDF/A-3b and PDF/UA-1. Nothing is fetched, and the same input gives the same
bytes.
"""

import base64
import logging
import re
import threading
import zlib
from functools import cache, lru_cache, partial
from typing import Any

from reports.fonts import FAMILY, font_files, missing_glyph_warning
from reports.libraries import engine
from reports.style import Rendered, RenderError, Style
from reports.templating import compile_sections, fill

_LOCK = threading.RLock()
"""Pango serves one thread at a time."""
_VARIANT = "pdf/a-3b"
_IN_TABLES = re.compile(r"(?<=>)[ \n]+(?=</?(?:table|thead|tbody|tr|th|td|col|colgroup)[ >])")
"""Space that shows nowhere, but for which WeasyPrint would make boxes."""
_END_OF_METADATA = b"</rdf:RDF>"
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
    return page.render(_fonts(), stylesheets=[_stylesheet(css)], pdf_variant=_VARIANT)


def _finish(document: Any, pdf: Any) -> None:
    """WeasyPrint's `finisher`: what validators want of the streams, beyond what it does itself."""
    for stream in pdf.objects:
        if not getattr(stream, "compress", False):
            continue
        stream.compress = False
        content = b"\n".join(map(_as_bytes, stream.stream))
        if stream.extra.get("Type") == "/Metadata":
            # It stays text, and declares PDF/UA too: WeasyPrint declares one standard at a time.
            stream.stream = [content.replace(_END_OF_METADATA, _PDF_UA + _END_OF_METADATA)]
        else:
            # A last CR would be taken for part of the stream's end mark.
            packed = zlib.compress(content)
            stream.stream = [packed + b" " if packed.endswith(b"\r") else packed]
            stream.extra["Filter"] = "/FlateDecode"


def _as_bytes(item: Any) -> bytes:
    if isinstance(item, bytes):
        return item
    return bytes(item.data) if hasattr(item, "data") else str(item).encode("ascii")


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
        content: bytes = document.write_pdf(
            finisher=_finish,
            pdf_variant=_VARIANT,
            pdf_tags=True,
            pdf_identifier=identifier.encode() or True,
        )
        return content

    with _LOCK:
        logger.addHandler(glyphs)
        try:
            if long:
                from reports.paging import in_runs

                content = in_runs(html, lay_out, write)
            else:
                content = write(lay_out(html))
        except weasyprint.urls.FatalURLFetchingError as error:
            raise RenderError(
                f"A template refers to a file or an address ({str(error)[:200]}). Rendering "
                "fetches nothing: embed it as a data: URI."
            ) from None
        finally:
            logger.removeHandler(glyphs)
    missing = "".join(glyphs.characters)
    return Rendered(content, [missing_glyph_warning(missing)] if missing else [])
