"""Brinson attribution, linked over time. Arrays and frames in, frozen results out."""

from attribution.arrays import AttributionError
from attribution.choices import Basis, Interaction, Linking, Model, Per
from attribution.decompositions import Fama, Holbrook, fama, holbrook
from attribution.estimating import EstimateWithheld
from attribution.order import OrderDependence, OrderLimits
from attribution.ranking import Persistence, Ranking, persistence, rank
from attribution.reconciliation import Reconciliation, reconcile
from attribution.result import Attribution, attribute
from attribution.skill import Skill, skill
from attribution.wide import attribute_bonds, attribute_weights, estimate

__all__ = [
    "Attribution",
    "AttributionError",
    "Basis",
    "EstimateWithheld",
    "Fama",
    "Holbrook",
    "Interaction",
    "Linking",
    "Model",
    "OrderDependence",
    "OrderLimits",
    "Per",
    "Persistence",
    "Ranking",
    "Reconciliation",
    "Skill",
    "attribute",
    "attribute_bonds",
    "attribute_weights",
    "estimate",
    "fama",
    "holbrook",
    "persistence",
    "rank",
    "reconcile",
    "skill",
]
