"""The typed results that the Python API returns, and that the JSON, the PDF and the workbook show.

Figures are fractions, and what is undefined is `None`. A field's name is its key in the JSON.
"""

from navproof.results.attribution import FundAttribution
from navproof.results.problems import Problem
from navproof.results.ranking import FundRanking
from navproof.results.records import (
    FailedFile,
    IngestedFile,
    Load,
    OpenProblem,
    Verification,
    WaitingEdition,
    WorkspaceStatus,
)
from navproof.results.report import FundReport
from navproof.results.screening import FormulaComparison, FundScreening, Review
from navproof.results.setup import FeedPlan, Question, SetupPlan
from navproof.results.study import LinkingStudy

__all__ = [
    "FailedFile",
    "FeedPlan",
    "FormulaComparison",
    "FundAttribution",
    "FundRanking",
    "FundReport",
    "FundScreening",
    "IngestedFile",
    "LinkingStudy",
    "Load",
    "OpenProblem",
    "Problem",
    "Question",
    "Review",
    "SetupPlan",
    "Verification",
    "WaitingEdition",
    "WorkspaceStatus",
]
