"""PDFs and workbooks: their figures, their bytes, and what users' text does in them."""

import base64
import io
import os
import re
import subprocess
import sys

import openpyxl
import pandas as pd
import pypdf
import pypdfium2
import pytest
from PIL import Image
from pytest import approx

from navproof.workspace.demo import make_demo
from reports import formats as f
from reports import paging
from reports.pdf import to_pdf
from reports.style import Style
from tests.support import NAVPROOF, Space, broken_rules, pages, random_segments, too_good, walk


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    root = tmp_path_factory.mktemp("demo")
    make_demo(root)
    space = Space(root)
    space.ok("ingest")
    return space


@pytest.fixture
def fund(space):
    space.settings("[defaults]\nrisk_free_pct = 3")
    space.load(navs=walk(start="2024-10-31"))
    return space


def test_the_pdfs_figures_are_the_jsons(demo):
    found = demo.json("attribute", "SWING", "--from", "2025-01-01", "--linking", "all")
    (screen,) = demo.json("screen", "SWING")
    first, *rest = pages(demo.pdf("SWING"))
    text, bridge = " ".join(rest), found["reconciliation"]
    assert 4 <= len(rest) + 1 <= 8
    assert (
        f"returned {bridge['nav_return']:.1%} against the benchmark’s {bridge['index_return']:.1%}"
        in first
    )
    for name, value in {**found["effects"], "fees": bridge["fees"]}.items():
        assert f"{100 * value:+.2f}" in first.split(f"{name.capitalize()} ·")[1][:50]
    name = found["order_dependence"]["flagged_effects"][0]
    order = (found["order_dependence"][key][name] for key in ("forward", "reverse", "gap"))
    assert " ".join([name.capitalize(), *(f"{1e4 * each:,.0f}" for each in order)]) in text
    for row in found["segments"]:
        assert (
            " ".join(f.points(row[key]) for key in (*found["effects"], "total")).replace("−", "-")
            in text
        )
    for row in found["methods"][1:7]:
        assert (
            f"{f.label(row['linking'])} {100 * row['allocation']:.2f} {100 * row['selection']:.2f}"
            in text
        )
    mppm = " ".join(f"{value:.2%}" for value in screen["mppm"]["brown"].values())
    assert f"Brown {mppm} {screen['doubt_ratio']['brown']:.1f}" in text


def test_the_workbook_holds_the_same_figures_as_numbers(demo):
    found = demo.json("attribute", "ACTIVE", "--from", "2025-01-01")
    path = demo.pdf("ACTIVE", "--format", "xlsx")
    sheets = pd.read_excel(path, sheet_name=None, engine="openpyxl")
    assert sheets["Segments"]["Selection"].tolist() == approx(
        [row["selection"] for row in found["segments"]]
    )
    assert sheets["Cumulated"]["Allocation"].iloc[-1] == approx(found["effects"]["allocation"])
    assert {"Returns", "Risk", "Growth", "Methods", "Screens", "Rolling", "Skill"} <= sheets.keys()
    book = openpyxl.load_workbook(path)
    assert book["Segments"]["B2"].number_format == "0.00%" and book["Growth"]["A2"].is_date
    doubt = next(
        row[1] for row in book["Screening"].rows if row[0].value == "doubt_ratio · ingersoll"
    )
    assert "%" not in doubt.number_format
    before = path.read_bytes()
    assert demo.pdf("ACTIVE", "--format", "xlsx").read_bytes() == before


def test_a_fund_with_navs_alone_is_told_what_attribution_needs(demo):
    found = pages(demo.pdf("MONEY"))
    assert len(found) < 4
    assert "Attribution needs the benchmark" in found[0] and "flagged, and explained" in found[0]


def test_a_pdf_is_archival_and_the_same_bytes_in_another_process_and_folder(fund, tmp_path):
    content = fund.pdf("A").read_bytes()
    other = Space.copy_of(fund.root, tmp_path / "other")
    other.ok("ingest")
    (scratch := tmp_path / "scratch").mkdir()
    path = subprocess.check_output(
        [NAVPROOF, "report", "A", "-w", other.root],
        text=True,
        env={**os.environ, "TMPDIR": str(scratch)},
    )
    assert list(scratch.iterdir()) == []
    assert (other.root / path.strip()).read_bytes() == content
    metadata = re.search(rb"/Type /Metadata.*?stream\n(.*?)endstream", content, re.DOTALL)[1]
    assert b'pdfaid:part="3" pdfaid:conformance="B"' in metadata and not broken_rules(content)
    titles = [mark.get_title() for mark in pypdfium2.PdfDocument(content).get_toc()]
    assert titles == ["A", "Risk", "Screening of the returns", "Method and data"]
    assert "There are no flags" in pages(content)[0] and "Page 2 of" in pages(content)[1]


def test_a_firm_sets_its_look_hides_sections_and_overrides_a_template(fund):
    Image.new("RGB", (40, 20), "red").save(fund.root / "logo.png")
    fund.add_settings(
        '[report]\nfirm = "Example AM"\nlogo = "logo.png"\ncolour = "#004400"\npaper = "Letter"\n'
        'hide = ["risk"]\ndisclaimer = "For the board alone."'
    )
    (folder := fund.root / "templates" / "sections").mkdir(parents=True)
    (folder / "screening.html").write_text("<p>Ours: {{ report.screening.verdict }}</p>")
    document = pypdfium2.PdfDocument(fund.pdf("A"))
    text = " ".join(pages(fund.pdf("A")))
    assert document[0].get_size() == (612, 792)
    assert any(each.type == pypdfium2.raw.FPDF_PAGEOBJ_IMAGE for each in document[0].get_objects())
    assert (
        "Example AM" in text
        and "For the board alone." in text
        and "Ours: insufficient-data" in text
    )
    assert "Risk " not in text
    (folder / "screning.html").write_text("")
    assert "Did you mean 'sections/screening.html'" in fund.run("report").err


@pytest.mark.parametrize(
    "markup",
    ['<img src="logo.png">', '<img src="http://127.0.0.1:9/a.png">', "{{ nothing }}", "{% if %}"],
)
def test_a_template_that_fetches_or_is_broken_fails_with_a_message(fund, markup):
    Image.new("RGB", (4, 4)).save(fund.root / "logo.png")
    (folder := fund.root / "templates" / "sections").mkdir(parents=True)
    (folder / "notes.html").write_text(markup)
    ran = fund.run("report", "A")
    assert ran.status == 1 and "template" in ran.err
    assert not list(fund.root.glob("out/*/*.pdf"))


def test_an_embedded_picture_is_allowed(fund):
    Image.new("RGB", (4, 4)).save(picture := io.BytesIO(), "png")
    (folder := fund.root / "templates" / "sections").mkdir(parents=True)
    (folder / "notes.html").write_text(
        f'<img src="data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}">'
    )
    assert b"/Subtype /Image" in fund.pdf("A").read_bytes()


def test_users_text_stays_text(space):
    names = ["<b>x</b>", "{{7*7}}", "$x$", "=1+1", "../x", "Árvíztűrő", "صندوق"]
    frame = random_segments(3, len(names)).replace(
        {"segment": {f"S{at}": name for at, name in enumerate(names)}}
    )
    space.settings('[funds."../x"]\nname = "<i>{{7*7}}</i>"\nrisk_free_pct = 0')
    space.load(segments=frame.assign(fund="../x"))
    ran = space.run("report", "../x")
    (pdf,) = space.root.parent.rglob("*.pdf")
    assert pdf.parent.parent == space.root / "out" and not ran.err
    text = " ".join(pages(pdf))
    assert [name for name in [*names[:-1], "<i>{{7*7}}</i>"] if name not in text] == []
    cells = [
        row[0]
        for row in openpyxl.load_workbook(space.pdf("../x", "--format", "xlsx"))["Segments"].rows
    ]
    assert {cell.value for cell in cells[1:]} == set(names) and {
        cell.data_type for cell in cells
    } == {"s"}


def test_a_missing_glyph_is_a_warning_that_names_a_font(fund):
    fund.add_settings('[funds.A]\nname = "Fund \U00030edd"')
    ran = fund.run("report", "A")
    assert ran.status == 0 and "fonts-noto-cjk" in ran.err


def test_missing_system_libraries_give_the_command_that_installs_them(fund):
    script = (
        "import cffi, navproof.cli.app\n"
        "def absent(*arguments): raise OSError('cannot load library')\n"
        "cffi.FFI.dlopen = absent\n"
        "navproof.cli.app.main()"
    )
    ran = subprocess.run(
        [sys.executable, "-c", script, "report", "-w", fund.root], capture_output=True, text=True
    )
    assert ran.returncode == 1 and "Traceback" not in ran.stderr
    assert "apt-get install libpango-1.0-0" in ran.stderr and "brew install pango" in ran.stderr


def test_compliance_sees_the_worst_first_and_what_has_changed(space):
    space.settings('[defaults]\nrisk_free_pct = 3\n[report]\nhide = ["risk", "screening", "notes"]')
    space.load(navs=pd.concat([walk("ALPHA"), too_good("OMEGA")]))

    def compliance(as_of):
        return " ".join(pages(space.night(as_of).folder / "compliance.pdf"))

    text = compliance("2024-12-02")
    assert "OMEGA: new alert, on doubt ratio" in text and "Not yet reviewed" in text
    assert text.index("OMEGA", text.index("worst first")) < text.index("ALPHA")
    space.ok("review", "OMEGA", "--by", "Compliance", "--note", "Loans at cost")
    text = compliance("2024-12-03")
    assert "No flag has begun" in text and "continuing" in text and "Loans at cost" in text
    space.add_settings("[screening]\ndoubt_ratio = 1e6\nbias_ratio = 100")
    assert "OMEGA: the alert has ended" in compliance("2024-12-04")


def test_a_long_report_laid_out_in_runs_is_whole_and_numbered_throughout(monkeypatch):
    rows = "".join(f"<tr><td>Row {at}</td></tr>" for at in range(45))
    body = f"""{{% extends "base.html" %}}{{% block body %}}<h1>Top</h1>
        <ul>{"<li>Item</li>" * 15}</ul>
        <h2>Rows</h2><table><thead><tr><th>Head</th></tr></thead>{rows}</table>
        <p id="own">{"word " * 900}</p><h2>Ő &lt;b&gt;</h2><p>End</p>{{% endblock %}}"""
    style = Style(None, None, "#14507a", None, "210mm 90mm", (), {"long.html": body})
    report = {"version": "1", "as_of": "2024-12-31", "report_id": "x"}

    def render(blocks):
        monkeypatch.setattr(paging, "BLOCKS_AT_ONCE", blocks)
        return to_pdf("long.html", style, "x", long=True, report=report).content

    def words(content):
        return re.sub(r"Report x · Page \d+ of \d+|Head|•", "", " ".join(pages(content))).split()

    runs = render(20)
    text = pages(runs)
    assert words(runs) == words(render(1000))
    assert all(page.endswith(f"Page {at} of {len(text)}") for at, page in enumerate(text, 1))
    assert all("Head" in page for page in text if "Row " in page)
    marks = list(pypdfium2.PdfDocument(runs).get_toc())
    assert [(m.level, m.get_title()) for m in marks] == [(0, "Top"), (1, "Rows"), (1, "Ő <b>")]
    assert all(m.get_title() in text[m.get_dest().get_index()] for m in marks)
    assert runs == render(20)
    joined = pypdf.PdfReader(io.BytesIO(runs))
    assert joined.xmp_metadata.pdfaid_part == "3" and "/OutputIntents" in joined.root_object
    fonts = {font for page in joined.pages for font in page["/Resources"]["/Font"].values()}
    assert len({font["/BaseFont"] for font in fonts}) == len(fonts) > 4


def test_figures_have_a_true_minus_and_no_negative_zero():
    assert [f.points(value) for value in (-0.01234, -1e-7, None)] == ["−1.23", "0.00", "–"]
    assert f.prose("by -0.00% and -0.02 (2024-01-02)") == "by 0.00% and −0.02 (2024-01-02)"
