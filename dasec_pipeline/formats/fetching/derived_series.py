"""The two series that the Transparency Platform lacks, each worked out from the balance of one zone."""

from collections.abc import Iterator
from datetime import UTC, date

import numpy as np
import pandas as pd

from dasec_pipeline.formats.fetching.downloads import Download, FetchNote, Obsolete, is_given
from dasec_pipeline.formats.fetching.platform_series import CENTRE_NORTH, GREECE, SARDINIA, zone_codes
from dasec_pipeline.market.clock import STAMP_FORMAT, day_end, day_start, mtu_starts
from dasec_pipeline.market.inputs import InputRows
from dasec_pipeline.market.topology import Border, Topology

_QUARTER = 15


def by_quarter(rows: pd.DataFrame, column: str, day: date) -> pd.Series:
    """One series on the day's quarter-hours; NaN where it has no value, or two."""
    quarters = pd.date_range(day_start(day), day_end(day), freq=f"{_QUARTER}min", inclusive="left")
    first = ((pd.DatetimeIndex(rows["mtu_start"], tz=UTC) - quarters[0]).total_seconds() // (60 * _QUARTER)).to_numpy()
    since = np.arange(len(quarters))[:, None] - first
    covers = (since >= 0) & (since < np.maximum(rows["minutes"].to_numpy() // _QUARTER, 1))
    values = np.where(covers, rows[column].to_numpy(dtype=float), np.nan)
    least, most = (extreme.reduce(values, axis=1, initial=np.nan) for extreme in (np.fmin, np.fmax))
    return pd.Series(np.where(least == most, least, np.nan), quarters)


def sent_from(zone: str, border: Border, rows: InputRows, day: date) -> pd.Series:
    given = rows.given_exchanges
    return by_quarter(given[(given["border"] == border.name) & (given["from_zone"] == zone)], "sent_mw", day)


def derived_series(dated: Topology, rows: InputRows, day: date) -> Iterator[Download | FetchNote]:
    """A note names the zone or border of each one that could be derived. `rows` holds all of the day's replies."""
    zones = {code: zone for zone, code in zone_codes(dated).items()}
    positions = rows.net_positions[rows.net_positions["level"] == "zone"]
    minutes = int(positions["minutes"].min()) if len(positions) else _QUARTER

    def export(zone: str, borders: list[Border]) -> pd.Series:
        total = pd.Series(0.0, pd.DatetimeIndex(mtu_starts(day, _QUARTER)))
        for border in borders:
            (other,) = {border.from_zone, border.to_zone} - {zone}
            total += sent_from(zone, border, rows, day) - (1 - border.loss) * sent_from(other, border, rows, day)
        return total

    def borders_of(zone: str | None) -> list[Border]:
        return [border for border in dated.borders if zone in (border.from_zone, border.to_zone)]

    file, greece = f"entsoe/{day}/derived_net_positions.csv", zones.get(GREECE, "")
    lacking = borders_of(greece) and len(positions) and greece not in set(positions["name"])
    if lacking and (position := export(greece, borders_of(greece))).notna().all():
        table = pd.DataFrame({"level": "zone", "name": greece, "net_position_mw": _coarsened(position, minutes)})
        yield Download(file, _csv(table))
        yield FetchNote(
            element=greece,
            code="series_derived",
            message="the platform has no net position, so it is derived from the zone's exchanges",
        )
    else:
        yield Obsolete.of(file)

    file = f"entsoe/{day}/derived_given_exchanges.csv"
    island, mainland = zones.get(SARDINIA, ""), zones.get(CENTRE_NORTH, "")
    cables = [border for border in borders_of(island) if border in borders_of(mainland)]
    others = [border for border in borders_of(island) if border not in cables]
    lacking = len(cables) == 1 and is_given(cables[0]) and cables[0].name not in set(rows.given_exchanges["border"])
    rest = by_quarter(positions[positions["name"] == island], "net_position_mw", day) - export(island, others)
    if lacking and rest.notna().all():
        cable, rest = cables[0], _coarsened(rest, minutes)
        ways = ((island, mainland, rest), (mainland, island, -rest / (1 - cable.loss)))
        table = pd.concat(
            pd.DataFrame({"border": cable.name, "from_zone": a, "to_zone": b, "sent_mw": mw.clip(lower=0) + 0.0})
            for a, b, mw in ways
        )
        yield Download(file, _csv(table))
        message = (
            f"the platform has no exchange, so it is derived from the net position and other exchanges of {island}"
        )
        yield FetchNote(element=cable.name, code="series_derived", message=message)
    else:
        yield Obsolete.of(file)


def _coarsened(quarters: pd.Series, minutes: int) -> pd.Series:
    """On the MTUs of the other net positions, where that loses nothing; a finer series would change the day's MTU."""
    step = max(minutes // _QUARTER, 1)
    quarters = quarters.round(6) + 0.0
    return quarters[::step] if np.array_equal(np.repeat(quarters.to_numpy()[::step], step), quarters) else quarters


def _csv(table: pd.DataFrame) -> bytes:
    return table.to_csv(index_label="mtu_start", date_format=STAMP_FORMAT, lineterminator="\n").encode()
