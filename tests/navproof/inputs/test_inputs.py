"""A fund's inputs stand alone, and their digest misses nothing."""

import datetime as dt
import pickle
from dataclasses import fields, replace

import pytest

import navproof
from navproof.analysis.report import attribute_and_check
from navproof.digests import digest
from navproof.inputs.reader import InputReader
from navproof.workspace.folder import WorkspaceFolder
from warehouse.view import View


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    firm = navproof.demo(tmp_path_factory.mktemp("firm"))
    firm.ingest()
    with WorkspaceFolder.open(firm.root).connect() as con:
        reader = InputReader(View(con), firm.settings, dt.date(2025, 12, 31))
        return reader.inputs("ACTIVE"), reader.inputs("ACTIVE", rows=False)


def test_a_fund_is_attributed_from_its_inputs_with_the_warehouse_closed(read):
    attributed = attribute_and_check(pickle.loads(pickle.dumps(read[0])))
    assert attributed.attribution.periods == 261 and not attributed.problems


def test_the_digest_needs_no_snapshot_and_follows_every_field(read):
    inputs, light = read
    assert light.positions.holdings.rows is None and digest(light) == digest(inputs)
    for each in fields(inputs):
        assert digest(replace(inputs, **{each.name: "other"})) != digest(inputs), each.name
