import io
from dataclasses import replace
from datetime import UTC, datetime

import openpyxl
import pandas as pd
import pytest
from entsoe.parsers import parse_crossborder_flows
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.formats.entsoe.cim_syntax import fields, parse_xml, points_of
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.inbox.official_files import read_official
from dasec_pipeline.formats.parsing.names import local_code
from dasec_pipeline.formats.publishing.cim_output import cim_documents
from dasec_pipeline.formats.publishing.csv_output import csv_bytes, read_output_csv
from dasec_pipeline.formats.publishing.workbook_output import spreadsheet_copy
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.tables import EXPOSURES, HUB_EXCHANGES, ZONE_EXCHANGES
from dasec_pipeline.validation.inputs.alignment import align
from tests.formats.documents import AUTUMN, EIC, border, mtus, topology, write
from tests.formats.same_day import as_csv, made_up
from tests.reference import shared

ODD = "=1+1 <&> é"
TOPOLOGY = topology(
    f'[[zones]]\nname = "{ODD}"\nvirtual = true\n'
    + border("BE", ODD)
    + border(ODD, "NL")
    + border("FR", "BE", "second")
)
CREATED = datetime(2025, 10, 25, 11, tzinfo=UTC)


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    rows = InputFolder(write(tmp_path_factory.mktemp("input"), as_csv(made_up(AUTUMN, 60))), TOPOLOGY).rows(AUTUMN)
    inputs = align(rows, network_on(TOPOLOGY, AUTUMN), AUTUMN)
    result = calculate(inputs)
    return inputs, result, cim_documents(inputs, result, 7, CREATED)[0]


def sent_by_codes(frame):
    return {
        (local_code(line), EIC.get(sender, local_code(sender)), EIC.get(receiver, local_code(receiver)), time): mw
        for time, line, sender, receiver, mw, _ in frame.itertuples(index=False)
    }


def codes_of(series):
    return tuple(
        fields(series)[f"{tag}.mRID"] for tag in ("connectingLine_RegisteredResource", "out_Domain", "in_Domain")
    )


@pytest.mark.parametrize(
    ("level", "schema"), [("zone", "3-publication_v7_3"), ("area", "3-publication_v7_3"), ("hub", "2-schedule_v5_2")]
)
def test_documents_validate_and_read_back(day, level, schema):
    _, result, documents = day
    root = parse_xml(documents[f"cim/{level}_exchanges.xml"])
    etree.XMLSchema(etree.parse(shared(f"xsd/iec62325-451-{schema}.xsd"))).assertValid(root)
    assert fields(root)["revisionNumber"] == "7"
    read = {
        (*codes_of(series), pd.Timestamp(row.mtu_start, unit="s", tz="UTC")): row.value
        for series in root.iterfind("{*}TimeSeries")
        for row in points_of(series, "quantity", 100).series.itertuples()
    }
    expected = sent_by_codes(getattr(result, f"{level}_exchanges"))
    assert {key: mw for key, mw in read.items() if mw} == {key: mw for key, mw in expected.items() if mw}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("level", ["zone", "area"])
def test_entsoe_py_reads_the_same_numbers(day, level):
    _, result, documents = day
    theirs = {
        (*codes_of(series), time): mw
        for series in etree.fromstring(documents[f"cim/{level}_exchanges.xml"]).iterfind("{*}TimeSeries")
        for time, mw in parse_crossborder_flows(etree.tostring(series).decode()).items()
    }
    assert theirs == sent_by_codes(getattr(result, f"{level}_exchanges"))


def test_the_zone_document_is_an_input_even_with_parallel_borders_and_local_codes(day, tmp_path):
    _, result, documents = day
    rows = read_official(write(tmp_path, documents), TOPOLOGY, [AUTUMN]).drop_duplicates(ZONE_EXCHANGES.key_names)
    assert sent_by_codes(rows[ZONE_EXCHANGES.column_names]) == sent_by_codes(result.zone_exchanges)


def test_parties_come_from_the_topology_or_are_warned_of(day):
    inputs, result, _ = day
    named = inputs.network.settings.model_copy(update={"sender_eic": "10XSENDER------A"})
    documents, (warning,) = cim_documents(
        replace(inputs, network=replace(inputs.network, settings=named)), result, 1, CREATED
    )
    assert all(b'codingScheme="A01">10XSENDER------A<' in content for content in documents.values())
    assert warning.message.endswith("lack receiver_eic, domain_eic")


def test_a_decoupled_zone_keeps_its_code(tmp_path):
    apart = topology(f'[[decouplings]]\nvalid_from = {AUTUMN}\nvalid_to = {AUTUMN}\nzones = ["NL"]')
    source = made_up(AUTUMN, 60)
    source.positions *= 0
    rows = InputFolder(write(tmp_path, {"a": as_csv(source)["a"]}), apart).rows(AUTUMN)
    inputs = align(rows, network_on(apart, AUTUMN), AUTUMN)
    documents, _ = cim_documents(inputs, calculate(inputs), 1, CREATED)
    assert all(EIC["NL"].encode() in documents[f"cim/{level}_exchanges.xml"] for level in ("zone", "area"))


def test_formula_like_names_are_exact_in_csv_and_text_in_the_workbook(day):
    _, result, _ = day
    assert f",{ODD},".encode() in csv_bytes(ZONE_EXCHANGES, result.zone_exchanges)
    files, warnings = spreadsheet_copy(result)
    sheet = openpyxl.load_workbook(io.BytesIO(files["exchanges.xlsx"]))["zone_exchanges"]
    assert {cell.data_type for row in sheet.iter_rows() for cell in row if cell.value == ODD} == {"s"}
    assert ODD in {warning.element for warning in warnings}


def test_csv_bytes():
    frame = pd.DataFrame([[mtus()[0], "", 'b"', "a,", 1e-5, -0.0]], columns=HUB_EXCHANGES.column_names)
    assert csv_bytes(HUB_EXCHANGES, frame).splitlines()[1] == b'2026-04-20T22:00:00Z,,"b""","a,",0.00001,0.0'


@settings(max_examples=50, derandomize=True, deadline=None, database=None)
@given(st.dictionaries(st.tuples(st.text(), st.sampled_from(["NA", "1", ""])), st.floats(-1e18, 1e18), max_size=4))
def test_csv_round_trip(values):
    rows = [[*key, value] for key, value in sorted(values.items())]
    content = csv_bytes(EXPOSURES, pd.DataFrame(rows[::-1], columns=EXPOSURES.column_names))
    assert read_output_csv(EXPOSURES, content).to_numpy().tolist() == rows
