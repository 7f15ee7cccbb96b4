"""Managers ranked period by period."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

from attribution import Basis, Per, Persistence
from navproof.results.base import Figures, Omitted, Result
from navproof.results.performance import EffectSkill


class PeriodRank(Figures):
    """Each measure, and its rank under a name such as `allocation_rank`. 1 is the best."""

    fund: str
    period: str
    start: dt.date
    end: dt.date
    basis: Omitted[Basis] = None


@dataclass(frozen=True)
class RankPersistence(Persistence):
    measure: str
    earlier: str
    later: str


@dataclass(frozen=True)
class FundSkill(EffectSkill):
    fund: str


class FundRanking(Result):
    per: Per
    category: str | None
    source: Literal["navs", "holdings"]
    measures: list[str]
    ranks: list[PeriodRank]
    persistence: list[RankPersistence]
    skill: list[FundSkill]
    left_out: list[str]
    warnings: list[str]
