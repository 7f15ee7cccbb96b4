"""Kill nights and fill their disks; the next run must leave what an undisturbed one does.

python -m benchmarks.faults [KILLS]
"""

import os
import random
import resource
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.mailbox import Mailbox, free_port, mailbox
from benchmarks.measure import NAVPROOF
from benchmarks.synthetic import fund_range
from navproof.digests import sha256
from navproof.workspace.folder import WorkspaceFolder
from navproof.workspace.last_night import last_night
from warehouse import export
from warehouse.kinds import KINDS
from warehouse.view import View

STEPS = ("Ingest", "Reports", "Delivery")
_NEXT = {"Ingest": "Attribution", "Reports": "Delivery", "Delivery": "Files"}


@dataclass(frozen=True)
class State:
    """Every stored row, every PDF, and which message with which attachment each address got."""

    rows: dict[str, str]
    pdfs: dict[str, str]
    mail: set[tuple[str, str, str]]


def prepare(root: Path, box: Mailbox) -> None:
    fund_range(root, funds=2, days=45, held=10, listed=30)
    with (root / "navproof.toml").open("a") as settings:
        settings.write('board = ["one@example.org", "two@example.org"]\nsend = "nightly"\n')
        settings.write("[funds.F0000]\n[funds.F0001]\n[run]\nsettle_seconds = 0\nworkers = 1\n")
        settings.write(f'[mail]\nhost = "127.0.0.1"\nport = {box.port}\nsecurity = "none"\n')
    box.received.clear()


def state(root: Path, box: Mailbox) -> State:
    with WorkspaceFolder.open(root).connect() as con:
        stored = {kind: export.everything(View(con), kind) for kind in KINDS}
        rows = {
            kind: "".join(piece.drop(columns=["load_id", "loaded_at"]).to_csv() for piece in pieces)
            for kind, pieces in stored.items()
        }
    files = [path for folder in ("out", "archive") for path in (root / folder).rglob("*.*")]
    return State(
        rows,
        {str(path.relative_to(root)): sha256(path.read_bytes()) for path in files},
        {
            (address, message["Message-ID"], sha256(part.get_content()))
            for address, message in box.received
            for part in message.iter_attachments()
        },
    )


def run(
    root: Path, kill: tuple[str, float] | None = None, room_bytes: int | None = None
) -> tuple[int, dict[str, float]]:
    """One `navproof run`: its exit status, and when each of its steps began.

    `kill` is a step and the seconds into it at which SIGKILL comes. With `room_bytes`, no file can
    grow beyond that size, as on a full disk.
    """

    def limit() -> None:
        if room_bytes is not None:
            resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, room_bytes))

    began, said = {}, ""
    with subprocess.Popen(
        [NAVPROOF, "run", "-w", root],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        preexec_fn=limit,
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"},
    ) as night:
        for line in night.stdout:
            said += line
            began.setdefault(line.split("…")[0].split(":")[0], time.monotonic())
            if kill and line.startswith(f"{kill[0]}…"):
                time.sleep(kill[1])
                with suppress(ProcessLookupError):
                    night.send_signal(signal.SIGKILL)
                break
    assert "Traceback" not in said, said
    return night.returncode, began


def trial(folder: Path, rounds: int, seed: int = 0) -> Counter[str]:
    """Each round disturbs one workspace in every way, and then lets a night finish."""
    rng, counts = random.Random(seed), Counter[str]()
    with mailbox(pause_seconds=0.3) as box:
        prepare(folder / "calm", box)
        status, began = run(folder / "calm")
        wanted = state(folder / "calm", box)
        assert status == 0 and len(wanted.mail) == 4
        for at in range(rounds):
            prepare(root := folder / str(at), box)
            for step in STEPS:
                seconds = rng.uniform(0, 0.9) * (began[_NEXT[step]] - began[step])
                counts[f"killed in {step.lower()}"] += (
                    run(root, (step, seconds))[0] == -signal.SIGKILL
                )
                if step == "Ingest":
                    counts["stopped by a full disk"] += (
                        run(root, room_bytes=rng.randrange(20_000, 60_000))[0] == 1
                    )
            assert run(root)[0] == 0
            assert state(root, box) == wanted, f"Round {at} left something else."
            counts["mails that came twice"] += len(box.received) - len(wanted.mail)
    return counts


def power_cut(root: Path, box: Mailbox) -> float:
    """Kill `serve` and all its children during a night. Returns the seconds until mail goes
    again.
    """

    def serving() -> subprocess.Popen[bytes]:
        command = [NAVPROOF, "serve", "--port", str(free_port()), "-w", root]
        own = {key: value for key, value in os.environ.items() if key != "PREFECT_API_URL"}
        return subprocess.Popen(command, stdout=subprocess.DEVNULL, env=own)

    def until(test: Callable[[], object]) -> None:
        deadline = time.monotonic() + 300
        while not test():
            assert time.monotonic() < deadline, "It did not happen within five minutes."
            time.sleep(0.02)

    def kill(process: subprocess.Popen[bytes]) -> None:
        for each in [psutil.Process(process.pid), *psutil.Process(process.pid).children(True)]:
            with suppress(psutil.NoSuchProcess):
                each.kill()
        process.wait()

    prepare(root, box)
    settings = (root / "navproof.toml").read_text()
    (root / "navproof.toml").write_text(settings + '[schedule]\ncron = "* * * * * */5"\n')
    first = serving()
    try:
        until(lambda: last_night(root).started_at)
    finally:
        kill(first)
    assert not box.received
    # With no night due for months, only resuming can bring the mail.
    (root / "navproof.toml").write_text(settings + '[schedule]\ncron = "0 0 29 2 *"\n')
    began, second = time.monotonic(), serving()
    try:
        until(lambda: len(box.received) == 4)
    finally:
        kill(second)
    return time.monotonic() - began


def main(kills: int = 57) -> None:
    from flows import server

    with tempfile.TemporaryDirectory() as folder:
        started = server.start(Path(folder, "prefect"), [0], server.TEMPORARY, lambda: None)
        os.environ["PREFECT_API_URL"] = started.api
        counts = trial(Path(folder), kills // len(STEPS))
        with mailbox() as box:
            seconds = power_cut(Path(folder, "served"), box)
    print(f"After a power cut, `serve` had sent the night's mail in {seconds:.0f} s.")
    print("Every recovery left the same rows, PDFs and mail:", dict(counts))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
