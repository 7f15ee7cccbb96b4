"""WeasyPrint, or the command that installs the system libraries which it lacks.

As a script it checks for them, with `--all` for the subsetter too, or with `--packages` names
Debian's packages.
"""

import contextlib
import io
import logging
import os
import sys
from functools import cache
from types import ModuleType

from reports.style import RenderError

PACKAGES = "libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 fonts-dejavu-core"
INSTALL_HELP = f"""PDFs need the system library Pango, which is missing. Install it:
  Debian or Ubuntu:  sudo apt-get install {PACKAGES}
  macOS:             brew install pango"""

SUBSETTER_HELP = """HarfBuzz's subsetter is missing, which makes PDFs slower. Install it:
  Debian or Ubuntu:  sudo apt-get install libharfbuzz-subset0"""


@cache
def engine() -> ModuleType:
    """WeasyPrint, or an error that says how to install what it lacks."""
    # Without HarfBuzz's subsetter, fonts are stamped with this time instead of the clock's.
    os.environ.setdefault("SOURCE_DATE_EPOCH", "946684800")
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            import weasyprint
            import weasyprint.text.fonts
    except OSError:
        raise RenderError(INSTALL_HELP) from None
    logging.getLogger("weasyprint").propagate = False
    module: ModuleType = weasyprint
    return module


def has_subsetter() -> bool:
    return engine().text.ffi.harfbuzz_subset is not None


if __name__ == "__main__":
    if sys.argv[1:] == ["--packages"]:
        print(PACKAGES)
    else:
        try:
            if not has_subsetter():
                print(SUBSETTER_HELP, file=sys.stderr)
                sys.exit(sys.argv[1:] == ["--all"])
        except RenderError as error:
            sys.exit(str(error))
