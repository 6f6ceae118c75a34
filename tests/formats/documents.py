"""Small made-up files in each format, written without the product's code."""

import io
import json
import zipfile
from datetime import date, timedelta
from functools import cache

import pandas as pd

from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.topology_file import parse_topology, read_topology

EIC = {"BE": "10YBE----------2", "DE_LU": "10Y1001A1001A82H", "FR": "10YFR-RTE------C", "NL": "10YNL----------L"}
REGION = "REGION_CODE-----"
DAY = date(2026, 4, 21)
SPRING, AUTUMN = date(2026, 3, 29), date(2025, 10, 26)


def border(start, end, name=None, extra="", approach="flow_based"):
    return (
        f'[[borders]]\nname = "{name or f"{start}-{end}"}"\nfrom = "{start}"\nto = "{end}"\nccr = "Core"\n'
        f'approach = "{approach}"\nlinear_cost = 0.0\nquadratic_cost = 1.0\n{extra}\n'
    )


CALCULATED = "use_given_exchange = false"
TOML = (
    "format = 1\n"
    + "".join(f'[[zones]]\nname = "{name}"\neic = "{code}"\n' for name, code in EIC.items())
    + 'aliases = ["Pays-Bas", "Hollände"]\n'
    + border("BE", "DE_LU", extra="hvdc = true")
    + "".join(
        border(*ends, extra=CALCULATED) for ends in [("BE", "FR"), ("BE", "NL"), ("DE_LU", "FR"), ("DE_LU", "NL")]
    )
)


def topology(extra=""):
    return parse_topology((TOML + extra).encode(), "topology.toml")


def mtus(day=DAY, minutes=60):
    ends = (pd.Timestamp(each, tz="Europe/Brussels") for each in (day, day + timedelta(days=1)))
    return pd.date_range(*ends, freq=f"{minutes}min", inclusive="left").tz_convert("UTC")


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def read(folder, *contents, day=DAY, extra=""):
    write(folder, {f"file{number}": content for number, content in enumerate(contents)})
    return InputFolder(folder, topology(extra)).rows(day)


def shipped(folder, files, day=DAY, name="sdac"):
    """The day's rows of files that are given by name, under a shipped topology."""
    return InputFolder(write(folder, files), _shipped(name)).rows(day)


_shipped = cache(read_topology)


def first_values(rows, day=DAY):
    """What the day's first MTU has, as {"price BE": 5, "capacity BE>FR": 9}."""
    words = {"net_positions": "position", "prices": "price", "capacities": "capacity", "given_exchanges": "sent"}
    found = {}
    for table, word in words.items():
        frame = getattr(rows, table)
        value = next(name for name in frame if name.endswith(("_mw", "_mwh")))
        for row in frame[frame["mtu_start"] == mtus(day)[0]].to_dict("records"):
            found[f"{word} {row.get('name') or row.get('zone') or row['from_zone'] + '>' + row['to_zone']}"] = row[
                value
            ]
    return found


def cautions(rows):
    return said(warning for warning in rows.warnings if warning.caution)


def guessed(rows):
    return {warning.file for warning in rows.warnings if warning.code == "guess_used"}


def said(faults):
    return "\n".join(map(str, faults))


def period(points, start=None, length=None, minutes=60, tag="quantity"):
    """`points` is a list of values, or values by position."""
    points = points if isinstance(points, dict) else dict(enumerate(points, start=1))
    start = mtus()[0] if start is None else start
    end = start + timedelta(minutes=minutes * (length or len(points)))
    return (
        f"<Period><timeInterval><start>{start:%Y-%m-%dT%H:%MZ}</start><end>{end:%Y-%m-%dT%H:%MZ}</end></timeInterval>"
        f"<resolution>PT{minutes}M</resolution>\n"
        + "".join(f"<Point><position>{at}</position><{tag}>{value}</{tag}></Point>\n" for at, value in points.items())
        + "</Period>"
    )


def series(sender, receiver, *periods, curve="A01", contract="A01", business="B09", tags=None):
    tags = {
        "businessType": business,
        "in_Domain.mRID": EIC.get(receiver, receiver),
        "out_Domain.mRID": EIC.get(sender, sender),
        "contract_MarketAgreement.type": contract,
        "curveType": curve,
        **(tags or {}),
    }
    return (
        f"<TimeSeries>{''.join(f'<{tag}>{text}</{tag}>' for tag, text in tags.items())}{''.join(periods)}</TimeSeries>"
    )


def prices(zone, points, sequence=None, currency="EUR", curve="A01", **shape):
    tags = {"currency_Unit.name": currency, "price_Measure_Unit.name": "MWH"}
    if sequence:
        tags["classificationSequence_AttributeInstanceComponent.position"] = sequence
    return series(zone, zone, period(points, tag="price.amount", **shape), business="A62", curve=curve, tags=tags)


def document(kind, *contents, identity="one", revision=1, version="7:3"):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<Publication_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-3:publicationdocument:{version}">'
        f"<mRID>{identity}</mRID><revisionNumber>{revision}</revisionNumber><type>{kind}</type>"
        f"{''.join(contents)}</Publication_MarketDocument>"
    )


def acknowledgement(reason):
    return (
        '<Acknowledgement_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-1:acknowledgementdocument:7:0">'
        f"<Reason><code>999</code><text>{reason}</text></Reason></Acknowledgement_MarketDocument>"
    )


def jao(times, **columns):
    rows = [
        {"id": at, "dateTimeUtc": f"{time:%Y-%m-%dT%H:%M:%SZ}", **{key: values[at] for key, values in columns.items()}}
        for at, time in enumerate(times)
    ]
    return json.dumps({"data": rows, "rejected": False, "messages": None})


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, inner in files.items():
            archive.writestr(name, inner)
    return content.getvalue()


def workbook(**sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False)
    return content.getvalue()
