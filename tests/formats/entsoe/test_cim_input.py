from datetime import timedelta

import numpy as np
import pytest

from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.network import network_on
from dasec_pipeline.validation.inputs.alignment import align
from tests.formats.documents import (
    DAY,
    EIC,
    REGION,
    acknowledgement,
    border,
    document,
    mtus,
    period,
    prices,
    read,
    said,
    series,
    topology,
    write,
    zipped,
)

PRICE = "price_eur_per_mwh"
CABLE_FROM_DAY = border("FR", "BE", "cable", f"valid_from = {DAY}")


def aligned(rows):
    return align(rows, network_on(topology(), DAY), DAY)


def positions(*belgian):
    others = (series(zone, REGION, period([0] * 24)) for zone in EIC if zone != "BE")
    return document("A25", series("BE", REGION, *belgian), *others, identity="positions")


def test_a03_carries_values_to_the_periods_end(tmp_path):
    rows = read(tmp_path, document("A44", prices("FR", {1: 5, 3: 7}, length=6, curve="A03")))
    assert rows.prices[PRICE].tolist() == [5, 5, 7, 7, 7, 7]
    assert rows.prices["mtu_start"].tolist() == list(mtus()[:6])
    assert not rows.faults


@pytest.mark.parametrize(("curve", "points", "mtu"), [("A01", {1: 5, 3: 7}, "23:00"), ("A03", {2: 5}, "22:00")])
def test_a_missing_point_is_a_fault(tmp_path, curve, points, mtu):
    rows = read(tmp_path, document("A44", prices("FR", points, length=3, curve=curve)))
    assert f"(2026-04-20T{mtu}:00Z): 1 of its points are missing" in said(rows.faults)


def test_a_gap_between_periods_is_reported_not_filled(tmp_path):
    rows = read(
        tmp_path, positions(period([0] * 3), period([0] * 20, start=mtus()[4])).replace("A01</curve", "A03</curve")
    )
    with pytest.raises(Refusal, match=r"BE.*2026-04-21T01:00:00Z"):
        aligned(rows)


def test_each_period_has_its_own_resolution_and_power_is_repeated(tmp_path):
    periods = period([100] * 23), period([1, 2, 3, 4], start=mtus()[23], minutes=15)
    ends = [("BE", REGION), (REGION, "FR")]
    idle = (series(zone, REGION, period([0] * 24)) for zone in ("DE_LU", "NL"))
    rows = read(tmp_path, document("A25", *(series(*pair, *periods) for pair in ends), *idle))
    assert aligned(rows).zone_positions["BE"].tolist() == [100] * 92 + [1, 2, 3, 4]


def test_sequence_one_is_sdac(tmp_path):
    rows = read(tmp_path, document("A44", prices("DE_LU", [9], sequence=2), prices("DE_LU", [5], sequence=1)))
    assert rows.prices[PRICE].tolist() == [5]


def test_with_only_sequence_two_the_price_is_missing(tmp_path):
    rows = read(tmp_path, document("A44", prices("DE_LU", [9], sequence=2)))
    assert rows.prices.empty
    assert "EXAA" in said(rows.warnings)


def test_unnumbered_auctions_differ_by_resolution(tmp_path):
    day = DAY.replace(year=2023)
    start = mtus(day)[0]
    both = prices("DE_LU", [5], start=start), prices("DE_LU", [6, 7, 8, 9], start=start, minutes=15)
    assert read(tmp_path, document("A44", *both), day=day).prices[PRICE].tolist() == [5]


def test_only_day_ahead_contracts_are_kept_and_energy_runs_out_to_in(tmp_path):
    contracts = {"A07": 7, "A01": 1, "A05": 5}
    auction = {"auction.type": "A01"}
    rows = read(
        tmp_path,
        document("A09", *(series("NL", "BE", period([mw]), contract=c, tags=auction) for c, mw in contracts.items())),
    )
    columns = ["border", "from_zone", "to_zone", "sent_mw"]
    assert rows.given_exchanges[columns].to_numpy().tolist() == [["BE-NL", "NL", "BE", 1]]
    assert "intraday" in said(rows.warnings)


@pytest.mark.parametrize("other", [REGION, "10Y1001C--00059P"])
def test_net_positions_take_their_sign_from_the_domain(tmp_path, other):
    exports, imports = series("BE", other, period([10.1, 0])), series(other, "BE", period([20.2, 30], start=mtus()[1]))
    rows = read(tmp_path, document("A25", exports, imports, exports))
    assert rows.net_positions["net_position_mw"].tolist() == [10.1, -20.2, -30]


def test_congestion_income_is_not_net_positions(tmp_path):
    rows = read(tmp_path, document("A25", series("BE", "BE", period([10]), business="B10")))
    assert rows.net_positions.empty and not rows.faults
    assert "congestion income" in said(rows.warnings)


def test_other_currencies_and_units_are_refused(tmp_path):
    kilowatts = series("BE", "FR", period([1]), tags={"quantity_Measure_Unit.name": "KWT"})
    rows = read(tmp_path, document("A44", prices("FR", [5], currency="PLN")), document("A61", kilowatts))
    assert "PLN" in said(rows.faults) and "KWT" in said(rows.faults)
    assert rows.prices.empty and rows.capacities.empty


def test_an_acknowledgement_shows_its_reason_and_is_no_day(tmp_path):
    folder = InputFolder(write(tmp_path, {"reply": acknowledgement("Nothing found")}), topology())
    assert folder.days() == []
    assert "Nothing found" in said(folder.unreadable)


def test_the_same_series_twice_merges_if_equal_and_is_refused_if_not(tmp_path):
    first = positions(period([0] * 24))
    assert aligned(read(tmp_path, first, first)).zone_positions["BE"].tolist() == [0] * 24
    with pytest.raises(Refusal) as refusal:
        aligned(read(tmp_path, first, positions(period([1] * 24))))
    assert "file0" in str(refusal.value) and "file1" in str(refusal.value)


def test_the_higher_revision_stands_even_over_a_faulty_one(tmp_path):
    revisions = {10: [10], 9: [9], 1: ["five"]}
    rows = read(tmp_path, *(document("A44", prices("FR", values), revision=n) for n, values in revisions.items()))
    assert rows.prices[PRICE].tolist() == [10]
    assert not rows.faults


def test_a_revision_does_not_replace_another_document(tmp_path):
    rows = read(
        tmp_path, document("A44", prices("FR", [1])), document("A44", prices("FR", [2]), identity="b", revision=2)
    )
    assert rows.prices[PRICE].tolist() == [1, 2]


def test_zero_and_negative_prices_are_values_and_the_rest_missing(tmp_path):
    rows = read(tmp_path, document("A44", prices("FR", [0, -3.5, "", "N/A", "n/e", "inf", "NaN"], curve="A03")))
    np.testing.assert_array_equal(rows.prices[PRICE], [0, -3.5, *[np.nan] * 5])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_refused_unexpanded(tmp_path, encoding):
    text = document("A44", prices("FR", ["&five;"])).replace("?>", '?><!DOCTYPE a [<!ENTITY five "5">]>')
    rows = read(tmp_path, text.encode(encoding))
    assert rows.prices.empty
    assert "DTD" in said(rows.faults)


@pytest.mark.parametrize("minor", range(5))
@pytest.mark.parametrize("kind", ["A61", "A31"])
def test_capacities_in_each_namespace_and_zipped(tmp_path, kind, minor):
    rows = read(tmp_path, zipped({"a.xml": document(kind, series("FR", "BE", period([700])), version=f"7:{minor}")}))
    columns = ["border", "from_zone", "capacity_mw", "file"]
    assert rows.capacities[columns].to_numpy().tolist() == [["BE-FR", "FR", 700, "file0/a.xml"]]


def test_parallel_borders_are_ambiguous(tmp_path):
    rows = read(tmp_path, document("A61", series("FR", "BE", period([700]))), extra=border("FR", "BE", "cable"))
    assert "parallel borders BE-FR, cable" in said(rows.faults)


def test_exchanges_over_parallel_borders_are_left_out_only_while_none_is_given(tmp_path):
    content = document("A09", series("FR", "BE", period([700])))
    dated = border("FR", "BE", "cable", "use_given_exchange = false\nvalid_to = 2026-04-20")
    assert "parallel borders" in said(read(tmp_path, content, extra=dated + CABLE_FROM_DAY).faults)
    rows = read(tmp_path, content, extra=dated + CABLE_FROM_DAY + "use_given_exchange = false")
    assert "sum of the parallel borders" in said(rows.warnings) and not rows.faults


def test_a_truncated_document_stops_its_own_day_only(tmp_path):
    cut = document("A61", series("FR", "BE", period([700] * 24)))[:-200]
    assert "cut short" in said(read(tmp_path, cut).faults)
    assert not read(tmp_path, cut, day=DAY + timedelta(days=1)).faults
