"""The command line. Each command imports what it needs when it runs, so `--help` is quick."""

import json
import os
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer import Argument, Option

from navproof.cli.options import AsOf, By, Folder, From, Funds, Json, KnownAt, To, Why

if TYPE_CHECKING:
    from navproof.api import Workspace

app = typer.Typer(
    help="Fund attribution, manipulation screening and board reports, every night.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _folder(context: typer.Context, folder: Path | None) -> Path | None:
    given = folder or context.obj or os.environ.get("NAVPROOF_WORKSPACE")
    return Path(given) if given else None


def _open(context: typer.Context, folder: Path | None) -> "Workspace":
    from navproof.api import Workspace
    from navproof.cli import terminal

    return Workspace(_folder(context, folder), terminal.progress)


def _version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        print(f"navproof {metadata.version('navproof')}")
        raise typer.Exit


@app.callback()
def _before(
    context: typer.Context,
    workspace: Folder = None,
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    context.obj = workspace


@app.command()
def init(
    context: typer.Context,
    folder: Annotated[Path | None, Argument(metavar="[DIR]")] = None,
    workspace: Folder = None,
) -> None:
    """Make a workspace, with commented settings and example files."""
    from navproof.cli import running

    running.init(_folder(context, folder or workspace) or Path())


@app.command()
def demo(
    context: typer.Context,
    folder: Annotated[Path | None, Argument(metavar="[DIR]", help="[default: demo]")] = None,
    workspace: Folder = None,
) -> None:
    """Make a synthetic fund range and run a night on it."""
    from navproof.cli import running

    running.demo(folder or workspace or context.obj or Path("demo"))


@app.command()
def run(
    context: typer.Context,
    as_of: AsOf = None,
    send: Annotated[bool, Option(help="With --no-send, do everything but deliver.")] = True,
    workspace: Folder = None,
) -> None:
    """Run one night: ingest, check, attribute, screen, render, deliver."""
    from navproof.cli import running

    running.run(_open(context, workspace), as_of, send)


@app.command()
def serve(
    context: typer.Context,
    port: Annotated[
        int | None, Option(min=1, max=65535, help="[default: 4200, or a free one]")
    ] = None,
    pages: Annotated[bool, Option("--web", help="Serve the review pages too.")] = False,
    workspace: Folder = None,
) -> None:
    """Run a night on the workspace's schedule, until stopped."""
    from navproof.cli import terminal, web

    if pages:
        web.serve(_open(context, workspace), None, beside=True)
    _open(context, workspace).serve(port=port, say=terminal.say)


@app.command()
def ingest(
    context: typer.Context,
    files: Annotated[
        list[Path] | None, Argument(metavar="[FILE]...", help="[default: the inbox]")
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Show how each file is understood; load nothing.")
    ] = False,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Load new and changed files."""
    from navproof.cli import data, terminal

    load = _open(context, workspace).ingest
    terminal.even_if_incomplete(
        lambda: load(*files or [], dry_run=dry_run),
        lambda done: terminal.output(done, partial(data.show_files, explain=dry_run), as_json),
    )


@app.command()
def setup(
    context: typer.Context,
    yes: Annotated[
        bool, Option("--yes", help="Ask nothing, and write only what is proved.")
    ] = False,
    as_json: Annotated[
        bool, Option("--json", help="Print the feeds and their questions. Writes only with --yes.")
    ] = False,
    workspace: Folder = None,
) -> None:
    """Work out the inbox's feeds, ask what they leave open, and write their rules."""
    from navproof.cli.setting_up import set_up

    set_up(_open(context, workspace).setup(), yes, as_json)


@app.command("map")
def map_file(
    context: typer.Context,
    file: Annotated[Path, Argument(metavar="FILE")],
    match: Annotated[
        str | None, Option(metavar="PATTERN", help="The files it is for, such as 'ark/*.csv'.")
    ] = None,
    yes: Annotated[bool, Option("--yes", help="Ask nothing, and guess no figure.")] = False,
    workspace: Folder = None,
) -> None:
    """Show a file, ask what it leaves open, and write its rule."""
    from navproof.cli import mapping

    mapping.map_file(_open(context, workspace).map(file), yes, match)


@app.command()
def status(
    context: typer.Context,
    check: Annotated[
        bool, Option("--check", help="For monitoring: exit 1 if the last night is late or failed.")
    ] = False,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Show each fund's data, problems, last report and last delivery."""
    from navproof.cli import records, terminal

    if check:
        if as_json:
            raise typer.BadParameter("--check answers by its exit status, and has no JSON.")
        records.show_check(_open(context, workspace).check_schedule())
    else:
        terminal.output(_open(context, workspace).status(), records.show_status, as_json)


@app.command()
def export(
    context: typer.Context,
    kind: Annotated[
        str, Argument(metavar="KIND", help="navs, holdings, prices, or any other kind of input.")
    ],
    everything: Annotated[
        bool, Option("--all", help="Superseded and withdrawn rows too, with their loads.")
    ] = False,
    known_at: KnownAt = None,
    raw: Annotated[
        bool, Option("--raw", help="Leave text that a spreadsheet would run as a formula.")
    ] = False,
    workspace: Folder = None,
) -> None:
    """Print what is stored, as CSV."""
    from navproof.cli import data

    data.show_csv(
        _open(context, workspace).export_pieces(kind, everything=everything, known_at=known_at), raw
    )


@app.command()
def loads(context: typer.Context, as_json: Json = False, workspace: Folder = None) -> None:
    """List every load."""
    from navproof.cli import data, terminal

    terminal.output(_open(context, workspace).loads(), data.show_loads, as_json)


@app.command()
def withdraw(
    context: typer.Context,
    load: Annotated[int, Argument(metavar="LOAD", help="Its number, from `navproof loads`.")],
    by: By,
    note: Why,
    workspace: Folder = None,
) -> None:
    """Stop using a wrong load. The record of it stays."""
    from navproof.cli import data

    data.show_withdrawal(_open(context, workspace).withdraw(load, by, note))


@app.command()
def attribute(
    context: typer.Context,
    fund: Annotated[str, Argument(metavar="FUND")],
    first: From = None,
    last: To = None,
    linking: Annotated[
        str | None,
        Option(
            metavar="METHOD",
            help="carino, menchero, frongello (or grap), frongello-reverse, frongello-modified, "
            "order-neutral, davies-laker, geometric, geometric-weber, geometric-menchero; "
            "or all, to compare them.",
        ),
    ] = None,
    model: Annotated[Literal["brinson-fachler", "bhb", "campisi"] | None, Option()] = None,
    interaction: Annotated[Literal["separate", "selection", "allocation"] | None, Option()] = None,
    by: Annotated[
        str | None, Option(metavar="COLUMN,...", help="A classification, or several nested.")
    ] = None,
    per: Annotated[
        Literal["month", "quarter", "year"] | None, Option(help="Add each period's result.")
    ] = None,
    path: Annotated[bool, Option("--path", help="Add the effects cumulated to each date.")] = False,
    estimate: Annotated[
        bool, Option("--estimate", help="Estimate from the NAVs, even where there are holdings.")
    ] = False,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Explain a fund's return against its benchmark's."""
    from navproof.cli import attributing, terminal

    result = _open(context, workspace).attribute(
        fund,
        start=first,
        end=last,
        linking=linking,
        model=model,
        interaction=interaction,
        by=by,
        per=per,
        path=path,
        estimate=estimate,
    )
    terminal.output(result, attributing.show, as_json)


@app.command()
def screen(
    context: typer.Context,
    funds: Funds = None,
    as_of: AsOf = None,
    first: From = None,
    last: To = None,
    frequency: Literal["monthly", "daily"] = "monthly",
    returns: Literal["simple", "log"] = "simple",
    periods_per_year: Annotated[
        float | None, Option(min=1, max=366, metavar="N", help="[default: 12 or 250]")
    ] = None,
    rho: Annotated[
        list[float] | None, Option(min=0, max=1000, help="A risk aversion besides 2, 3 and 4.")
    ] = None,
    compare: Annotated[
        bool, Option("--compare", help="Rank the funds under both formulas instead.")
    ] = False,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Screen funds' returns for signs of manipulation."""
    from navproof.api import UsageError
    from navproof.cli import screening, terminal

    if as_of and (first or last):
        raise UsageError("Give --as-of, or --from and --to, but not both.")
    opened = _open(context, workspace)
    choices: dict[str, Any] = {
        "start": first,
        "end": as_of or last,
        "frequency": frequency,
        "returns": returns,
        "periods_per_year": periods_per_year,
        "rho": rho or [],
    }
    if compare:
        terminal.output(opened.compare(*funds or [], **choices), screening.show_comparison, as_json)
    else:
        terminal.even_if_incomplete(
            lambda: opened.screen(*funds or [], **choices),
            lambda results: terminal.output(results, screening.show, as_json),
        )


@app.command()
def web(
    context: typer.Context,
    port: Annotated[int | None, Option(min=1, max=65535, help="[default: 8420]")] = None,
    link: Annotated[
        str | None, Option(metavar="ADDRESS", help="Print a sign-in link, and exit.")
    ] = None,
    workspace: Folder = None,
) -> None:
    """Serve the pages on which compliance reviews flags and releases reports."""
    from navproof.cli import web

    if link is None:
        web.serve(_open(context, workspace), port)
    else:
        web.link(_open(context, workspace), link, port)


@app.command()
def doctor(context: typer.Context, workspace: Folder = None) -> None:
    """Check the libraries, fonts, disk, settings and mail login."""
    from navproof.cli import terminal

    found = _open(context, workspace).doctor()
    for each in found:
        terminal.say(f"{each.state:8}{each.subject:11}{each.detail}")
    if any(each.state == "fault" for each in found):
        raise typer.Exit(1)


@app.command()
def audit(context: typer.Context, workspace: Folder = None) -> None:
    """Print every message sent and every decision made, as CSV."""
    print(_open(context, workspace).audit(), end="")


@app.command()
def review(
    context: typer.Context,
    fund: Annotated[str, Argument(metavar="FUND")],
    by: By,
    note: Annotated[str, Option(metavar="TEXT", help="The board sees it, beside the flag.")],
    decision: Literal["explained", "escalated"] = "explained",
    private: Annotated[bool, Option("--private", help="Keep the note from the board.")] = False,
    workspace: Folder = None,
) -> None:
    """Record a decision about a fund's flags."""
    from navproof.cli import screening

    screening.show_review(
        fund, _open(context, workspace).review(fund, by, note, decision, private=private)
    )


@app.command()
def release(
    context: typer.Context,
    fund: Annotated[str, Argument(metavar="FUND")],
    by: By,
    note: Why,
    stop: Annotated[bool, Option("--stop", help="Keep it back instead.")] = False,
    workspace: Folder = None,
) -> None:
    """Let a report or a correction that is waiting go with the next run."""
    from navproof.cli import records

    records.show_release(_open(context, workspace).release(fund, by, note, stop=stop))


@app.command()
def acknowledge(
    context: typer.Context,
    problem: Annotated[str, Argument(metavar="ID", help="From `navproof status`.")],
    by: By,
    note: Why,
    workspace: Folder = None,
) -> None:
    """Stop being told of a data problem. The reports still show it."""
    from navproof.cli import terminal

    terminal.say(
        f"Acknowledged: {_open(context, workspace).acknowledge(problem, by, note).message}"
    )


@app.command()
def dismiss(
    context: typer.Context,
    file: Annotated[str, Argument(metavar="FILE", help="Its path or id, from `navproof status`.")],
    by: By,
    note: Why,
    workspace: Folder = None,
) -> None:
    """Give up on a file that was refused."""
    from navproof.cli import terminal

    for each in _open(context, workspace).dismiss(file, by, note):
        terminal.say(f"Dismissed {each.path}.")


@app.command()
def report(
    context: typer.Context,
    funds: Funds = None,
    as_of: AsOf = None,
    known_at: KnownAt = None,
    form: Annotated[Literal["pdf", "xlsx", "json"], Option("--format")] = "pdf",
    board: Annotated[str | None, Option(metavar="NAME", help="Render this board's pack.")] = None,
    workspace: Folder = None,
) -> None:
    """Render reports into out/. Sends nothing."""
    from navproof.cli import running, terminal

    if board and (funds or known_at or form != "pdf"):
        raise typer.BadParameter("A pack goes with --as-of alone.", param_hint="--board")
    opened = _open(context, workspace)
    terminal.even_if_incomplete(
        lambda: (
            opened.render_pack(board, as_of=as_of)
            if board
            else opened.render(*funds or [], as_of=as_of, known_at=known_at, format=form)
        ),
        running.show_written,
    )


@app.command()
def verify(
    context: typer.Context,
    file: Annotated[Path, Argument(metavar="FILE.pdf", exists=True, dir_okay=False)],
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Say whether this workspace issued a PDF."""
    from navproof.cli import records

    records.show_verification(file, _open(context, workspace).verify(file), as_json)


@app.command()
def rank(
    context: typer.Context,
    per: Annotated[
        Literal["quarter", "year"] | None, Option(help="[default: year, if the data spans two]")
    ] = None,
    category: Annotated[
        Literal["equity", "bond", "mixed", "money-market", "alternative"] | None, Option()
    ] = None,
    first: From = None,
    last: To = None,
    navs: Annotated[
        bool, Option("--navs", help="Rank on the NAV's active return alone, with no holdings.")
    ] = False,
    estimate: Annotated[
        bool, Option("--estimate", help="Take in funds without holdings, and mark estimates.")
    ] = False,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Rank the managers, and ask whether their ranks and results last."""
    from navproof.cli import ranking, terminal

    result = _open(context, workspace).rank(
        per=per, category=category, start=first, end=last, navs=navs, estimate=estimate
    )
    terminal.output(result, ranking.show, as_json)


@app.command()
def study(
    context: typer.Context,
    index: Annotated[str, Argument(metavar="INDEX")],
    top: Annotated[int, Option(help="How many of the largest constituents to draw from.")] = 16,
    portfolios: int = 10_000,
    seed: Annotated[int, Option(min=0)] = 0,
    first: From = None,
    last: To = None,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Measure how much the linking method matters, on random portfolios."""
    from navproof.cli import studying

    opened = _open(context, workspace)
    result = opened.study(index, top=top, portfolios=portfolios, seed=seed, start=first, end=last)
    studying.show(result, opened.render_study(result), as_json)


@app.command()
def schema(
    output: Annotated[
        str, Argument(metavar="COMMAND", help="One that prints JSON; or compare, or report.")
    ],
) -> None:
    """Print the JSON Schema of a command's output."""
    from navproof import api

    print(json.dumps(api.schema(output), indent=2))


def main() -> None:
    """Turn the faults that a user can mend into a message and an exit status."""
    # The matrices are small, and a sum taken in parallel differs in its last digits.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app()
    except Exception as error:
        from navproof.cli.terminal import complain, exit_status, progress_done

        if (code := exit_status(error)) is None:
            raise
        progress_done()
        complain(str(error))
        sys.exit(code)
