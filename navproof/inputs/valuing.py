"""How one fund's securities are laid out for valuing: its currency, classes and kinds."""

import re
from dataclasses import replace

from attribution.arrays import as_date
from attribution.choices import Model
from attribution.holdings import Snapshots
from navproof.errors import Obstacle, Unavailable, UsageError
from navproof.inputs.fund import FundInputs, Positions
from navproof.inputs.portfolios import Valuer
from navproof.inputs.securities import Security, calendar_of, common_currency
from navproof.inputs.snapshots import usable
from navproof.results.catalogue import obstacles
from navproof.results.catalogue.holdings import SnapshotSetAside
from navproof.results.catalogue.obstacles import Lacks, Need
from navproof.workspace.sources import nearest
from warehouse.kinds import CASH

_SHARES = re.compile(r"equit|share|stock|aktie|reit", re.IGNORECASE)


def index_snapshots(
    inputs: FundInputs, positions: Positions
) -> tuple[dict[str, Snapshots], list[SnapshotSetAside]]:
    """The weights of each of the benchmark's indices."""
    if not inputs.benchmark.compositions:
        raise Unavailable(Lacks(need=Need.BENCHMARK))
    indices, set_aside = {}, []
    for index in inputs.benchmark.levels:
        stored = positions.index_weights.get(index)
        if stored is None or stored.rows is None:
            hint = positions.weight_hints.get(index, "")
            raise Unavailable(
                obstacles.NoIndexWeights(index=index, as_of=as_date(inputs.as_of), suggestion=hint)
            )
        indices[index], more = usable(stored.rows, index)
        set_aside += more
    return indices, set_aside


def valuer_of(
    inputs: FundInputs, positions: Positions, securities: list[Security]
) -> tuple[Valuer, list[str]]:
    """Also the securities that are only taken to be in the fund's currency."""
    if len(calendar := calendar_of(securities)) < 2:
        raise Unavailable(Lacks(need=Need.PRICES))
    by = _attributes(inputs.terms.by, positions.classifications)
    currency, assumed = common_currency(inputs.fund, inputs.currency, securities)
    foreign = {code for each in securities for _, code in each.currencies} - {currency}
    valuer = Valuer(positions, calendar, currency, by, bool(currency and foreign))
    if inputs.terms.model is Model.CAMPISI:
        codes = {each.currency for each in securities if each.bond}
        own = currency if currency in codes else min(codes - {None}, default=None, key=str)
        valuer = replace(valuer, shares=_shares(inputs, securities), curve_currency=own)
    return valuer, assumed


def _shares(inputs: FundInputs, securities: list[Security]) -> list[str]:
    """What has no terms is a share by its asset class, its fund's category, or else its sector."""
    others = [each for each in securities if not each.bond and each.name != CASH]
    if not (sectors := {each.latest("sector") for each in securities if each.bond}):
        raise Obstacle(obstacles.NoBondTerms(examples=[each.name for each in others[:5]]))

    def is_share(security: Security) -> bool:
        if kind := security.latest("asset_class"):
            return bool(_SHARES.search(kind))
        if inputs.terms.category:
            return inputs.terms.category in ("mixed", "equity")
        return security.latest("sector") not in {*sectors, None}

    return sorted({each.name for each in others if is_share(each)})


def _attributes(by: list[str], known: list[str]) -> dict[str, str]:
    """The securities' attribute behind each column. `segment` is another word for the sector."""
    for column in by:
        if column not in (*known, "sector", "segment", "security"):
            hint = nearest(column, sorted({*known, "sector"} - {"name"}))
            raise UsageError(f"The securities have no classification {column!r}. {hint}")
    if len(set(by)) < len(by):
        raise UsageError("Name each classification once.")
    return {
        column: column if column in known else "sector" for column in by if column != "security"
    }
