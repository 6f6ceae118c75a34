"""A good delivery, spoilt at random, never gives other numbers in silence. DASEC_SPOILT_DAYS sets how many."""

import os
import random
from collections import Counter
from datetime import date
from functools import cache

import pandas as pd

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.topology_file import SHIPPED, read_topology
from dasec_pipeline.generator.results import generate_day
from dasec_pipeline.market.clock import STAMP_FORMAT
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.tables import OUTPUT_TABLES
from dasec_pipeline.storage.published.fingerprint import fingerprint
from dasec_pipeline.validation.inputs.alignment import missing_series
from dasec_pipeline.validation.inputs.input_checks import check_inputs

FIRST_SEED, COUNT = int(os.environ.get("DASEC_FIRST_SEED", 0)), int(os.environ.get("DASEC_SPOILT_DAYS", 18))
DAYS = (date(2026, 3, 29), date(2026, 8, 10))  # with a clock change; with hybrid coupling
topology_of = cache(read_topology)


@cache
def good_files(name, day, by_direction):
    """A file for each table or, as the platform delivers them, for each direction of the tables that have one."""
    files = {}
    for table, frame in generate_day(topology_of(name), day, minutes=60).items():
        if by_direction and "border" in frame:
            forward = frame["from_zone"] < frame["to_zone"]
            files |= {f"{table}-1.csv": frame[forward], f"{table}-2.csv": frame[~forward]}
        else:
            files[f"{table}.csv"] = frame
    return {file: frame for file, frame in files.items() if len(frame)}


def text(frame, hours=0, time_format=STAMP_FORMAT):
    times = (frame["mtu_start"] + pd.Timedelta(hours=hours)).dt.strftime(time_format)
    return frame.assign(mtu_start=times).to_csv(index=False)


def spoilt(frames, chance):
    files = {file: text(frame) for file, frame in frames.items()}
    for file in chance.sample(sorted(frames), chance.choice([1, 1, 2])):
        how, whole = chance.choice(["drop", "truncate", "delay", "misdate", "duplicate"]), text(frames[file])
        if how == "drop":
            files.pop(file, None)
        elif how == "truncate":
            anywhere = chance.randrange(len(whole))
            files[file] = whole[: chance.choice([anywhere, whole.rfind("\n", 0, anywhere) + 1, -chance.randint(1, 9)])]
        elif how == "delay":  # it is the first of those that have yet to come
            files = {other: content for other, content in files.items() if other != file and chance.random() < 0.7}
        elif how == "misdate":
            hours = chance.choice([-24, -1, 0, 1, 24])
            files[file] = text(frames[file], hours, STAMP_FORMAT if hours else "%Y-%m-%d %H:%M")
        else:
            files[f"copy of {file}"] = whole if chance.random() < 0.5 else text(frames[file], chance.choice([-24, 1]))
    return files


def read(folder, files, name, day):
    folder.mkdir()
    for file, content in files.items():
        (folder / file).write_text(content)
    return InputFolder(folder, topology_of(name)).rows(day), network_on(topology_of(name), day), day


def outcome(delivery, good):
    if not delivery[0].faults and missing_series(*delivery):
        return "wait"
    checks, inputs = check_inputs(*delivery, as_suite=False)
    if inputs is None:
        return "refusal"
    if fingerprint(inputs) == fingerprint(good):
        return "right"
    try:
        result = calculate(inputs)
    except Refusal:
        return "refusal"
    if any(fault.caution for fault in (*result.warnings, *(fault for check in checks for fault in check.faults))):
        return "caution"
    right = calculate(good)
    return "right" if all(getattr(result, t.name).equals(getattr(right, t.name)) for t in OUTPUT_TABLES) else "WRONG"


def test_each_outcome_is_the_right_numbers_a_wait_a_refusal_or_a_caution(tmp_path):
    outcomes, goods = {}, {}
    for seed in range(FIRST_SEED, FIRST_SEED + COUNT):
        chance = random.Random(seed)
        case = name, day = SHIPPED[seed % len(SHIPPED)], chance.choice(DAYS)
        frames = good_files(name, day, chance.random() < 0.5)
        if case not in goods:
            delivery = read(tmp_path / f"good-{seed}", {file: text(f) for file, f in frames.items()}, *case)
            checks, goods[case] = check_inputs(*delivery, as_suite=False)
            assert not any(fault.caution for check in checks for fault in check.faults)
        outcomes[seed] = outcome(read(tmp_path / str(seed), spoilt(frames, chance), *case), goods[case])
    print(Counter(outcomes.values()))
    assert [seed for seed, found in outcomes.items() if found == "WRONG"] == []
    assert len(set(outcomes.values())) > 1
