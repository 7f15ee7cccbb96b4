"""JSON Schemas of what the commands print, generated from the results' types."""

from pydantic import JsonValue, TypeAdapter

from navproof.results.attribution import FundAttribution
from navproof.results.ranking import FundRanking
from navproof.results.records import IngestedFile, Load, Verification, WorkspaceStatus
from navproof.results.report import FundReport
from navproof.results.screening import FormulaComparison, FundScreening
from navproof.results.setup import SetupPlan
from navproof.results.study import LinkingStudy

OUTPUTS: dict[str, type] = {
    "attribute": FundAttribution,
    "screen": list[FundScreening],
    "compare": FormulaComparison,
    "rank": FundRanking,
    "study": LinkingStudy,
    "report": FundReport,
    "ingest": list[IngestedFile],
    "setup": SetupPlan,
    "loads": list[Load],
    "status": WorkspaceStatus,
    "verify": Verification,
}


def schema_of(output: str) -> dict[str, JsonValue]:
    schema = TypeAdapter(OUTPUTS[output]).json_schema(mode="serialization")
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
