"""Safe ways to name and write files."""

import hashlib
import os
import re
from collections import Counter
from pathlib import Path

from warehouse.ledger import BOARD

STATE_FOLDER = ".navproof"


def file_stems(funds: list[str]) -> dict[str, str]:
    """A file name for each fund, distinct even where file names ignore case."""
    cases = Counter(fund.casefold() for fund in funds)
    return {fund: _file_stem(fund, cases[fund.casefold()] > 1) for fund in funds}


def _file_stem(fund: str, clashes: bool) -> str:
    """A fund's code as a file name. A code that is unsafe as one gets a suffix of its own."""
    safe = re.sub(r"[^\w .&()+=,@-]|^[. =+@-]+|[. ]+$", "_", fund)[:60]
    reserved = re.fullmatch(r"compliance|con|prn|aux|nul|com\d|lpt\d", fund, re.IGNORECASE)
    if safe == fund and not reserved and not clashes:
        return fund
    return f"{safe.replace('..', '_')}-{hashlib.sha256(fund.encode()).hexdigest()[:8]}"


def write_whole(path: Path, content: bytes) -> None:
    """Write a file so that it appears whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.part")
    try:
        with draft.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def pack_stem(board: str) -> str:
    name = f"board-{board.removeprefix(BOARD)}"
    return file_stems([name])[name]
