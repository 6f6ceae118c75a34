import numpy as np
import pytest

from dasec_pipeline.calculation.zones.step import calculate_zones
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.publishing.csv_output import csv_bytes
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.tables import ZONE_EXCHANGES
from dasec_pipeline.validation.inputs.alignment import align
from tests.formats.documents import AUTUMN, DAY, SPRING, cautions, topology, write
from tests.formats.same_day import FORMATS, made_up


@pytest.mark.parametrize(("day", "minutes"), [(DAY, 60), (SPRING, 15), (AUTUMN, 15), (AUTUMN, 60)])
def test_every_format_gives_the_same_bytes(tmp_path, day, minutes):
    source, published = made_up(day, minutes), {}
    for number, (name, files_of) in enumerate(FORMATS.items()):
        rows = InputFolder(write(tmp_path / str(number), files_of(source)), topology()).rows(day)
        assert not rows.faults and not cautions(rows), name
        inputs = align(rows, network_on(topology(), day), day)
        np.testing.assert_array_equal(inputs.zone_positions, source.positions, err_msg=name)
        np.testing.assert_array_equal(inputs.prices, source.prices, err_msg=name)
        np.testing.assert_array_equal(inputs.given_sent["BE-DE_LU"], source.cable, err_msg=name)
        published[name] = csv_bytes(ZONE_EXCHANGES, calculate_zones(inputs).exchanges)
    assert [name for name, content in published.items() if content != published["csv"]] == []
