"""The shortcuts through WeasyPrint change no byte of a PDF."""

import subprocess
import sys

import weasyprint

from benchmarks.synthetic import fund_range
from reports import shortcuts
from tests.support import pages

WITHOUT = (
    "from reports import shortcuts; shortcuts.TESTED_VERSION = None; "
    "from navproof.cli.app import main; main()"
)
RARE_STYLES = """
<h2>Rare</h2><ol><li>One<li>Two</ol><p>A claim<span style="float: footnote">Its source</span></p>
<p dir="rtl" style="margin-inline-start: 2cm; font-variant-numeric: oldstyle-nums">صندوق 12</p>
<div style="display: flex; --gap: 2em"><u style="padding: var(--gap)">Left</u><s>Right</s></div>
<p style="width: 2cm; hyphens: auto; text-align: justify">Extraordinarily uncharacteristic sum</p>
<table style="border-collapse: collapse"><tr><td style="border: 1px solid">0.00<td>0.00</table>
"""


def test_reports_are_the_same_without_them(space):
    assert weasyprint.__version__ == shortcuts.TESTED_VERSION
    fund_range(space.root, funds=2, days=300, held=10, listed=30)
    (sections := space.root / "templates" / "sections").mkdir(parents=True)
    (sections / "skill.html").write_text(
        f"{{% if report.fund == 'F0001' %}}{RARE_STYLES}{{% endif %}}", encoding="utf-8"
    )
    space.ok("ingest")
    space.ok("report")
    quick = {path: path.read_bytes() for path in space.root.glob("out/*/*.pdf")}
    for path in quick:
        path.unlink()
    subprocess.run([sys.executable, "-c", WITHOUT, "report", "-w", space.root], check=True)
    assert len(quick) == 3 and {path: path.read_bytes() for path in quick} == quick
    assert "1. Its source" in " ".join(pages(next(space.root.glob("out/*/F0001.pdf"))))
