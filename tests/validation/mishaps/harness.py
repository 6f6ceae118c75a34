"""Spoils a good delivery to a home that has published the days before it, and tells what comes of that.

A mishap is a function that changes a `Delivery`:

    def poland_in_zloty(delivery):
        delivery.prices.loc[delivery.prices["zone"] == "PL", "price_eur_per_mwh"] *= 4.25

To try each public function of a file, run `python tests/validation/mishaps/harness.py FILE [NAME ...]`.
With a release's code on PYTHONPATH, that release is tried.
"""

import inspect
import random
import runpy
import sys
import tempfile
from collections import Counter
from contextlib import contextmanager
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import tomlkit

from dasec_pipeline.formats.topology_file import read_topology, topology_content
from dasec_pipeline.generator.coupling import couple
from dasec_pipeline.generator.results import day_mtus, generate_day, hours_of, result_tables
from dasec_pipeline.market.clock import STAMP_FORMAT
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.tables import EXPOSURES, INPUT_TABLES, OUTPUT_TABLES
from dasec_pipeline.orchestration.graph.calculators import calculate_here
from dasec_pipeline.orchestration.graph.day_run import STEPS, DayRun
from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.storage.home import Home
from dasec_pipeline.validation.inputs.alignment import missing_series

DAY, TOPOLOGY, EARLIER_DAYS = date(2026, 4, 21), "sdac", 2
TABLES = [table.name for table in INPUT_TABLES]
QUIET = "WRONG"


@cache
def good_tables(day, all_given=False):
    topology = read_topology(TOPOLOGY)
    if not all_given:
        return generate_day(topology, day)
    network, mtus = network_on(topology, day), day_mtus(day, None)
    given = [name for name, border in network.borders.items() if border.approach == "cntc" or border.hvdc]
    return result_tables(network, mtus, couple(network, hours_of(mtus), 0), 0, given)


class Delivery:
    """`net_positions`, `prices`, `capacities` and `given_exchanges` are frames with the input tables' columns.

    `topology` is the file's text. `files` has files to write as they are, by name, in place of a table's or beside
    them; None leaves one out. `chance` is a seeded `random.Random`.
    """

    def __init__(self, day=DAY, seed=0):
        self.day, self.chance, self.files = day, random.Random(seed), {}
        self.topology = topology_content(Path(TOPOLOGY)).decode()
        self._take(all_given=False)

    def give_all_cntc_exchanges(self):
        """Starts afresh from the same day with more of its exchanges given, which is no mishap."""
        self._take(all_given=True)

    def earlier(self, table, days=1):
        """A published day's table, dated as this day's."""
        frame = good_tables(self.day - timedelta(days=days))[table]
        return frame.assign(mtu_start=frame["mtu_start"] + pd.Timedelta(days=days))

    def text(self, table):
        frame = getattr(self, table)
        return frame.assign(mtu_start=frame["mtu_start"].dt.strftime(STAMP_FORMAT)).to_csv(index=False)

    @contextmanager
    def entries(self, table):
        """The entries of one of the topology's tables that hold on this day, as a list of dicts to change."""
        document = tomlkit.parse(self.topology).unwrap()
        every = document.get(table, [])
        valid = [e for e in every if e.get("valid_from", date.min) <= self.day <= e.get("valid_to", date.max)]
        others = [entry for entry in every if entry not in valid]
        yield valid
        self.topology = tomlkit.dumps(document | {table: others + valid})

    def write(self, folder):
        (folder / "input").mkdir(parents=True)
        (folder / "topology.toml").write_text(self.topology)
        for name, content in ({f"{table}.csv": self.text(table) for table in TABLES} | self.files).items():
            if content is not None:
                path = folder / "input" / name
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return folder / "input", folder / "topology.toml"

    def _take(self, all_given):
        self.all_given = all_given
        for table, frame in good_tables(self.day, all_given).items():
            setattr(self, table, frame.copy())


class Outcome(NamedTuple):
    kind: str  # wait, refusal, caution, right or QUIET
    detail: str = ""
    codes: frozenset = frozenset()


class Trial:
    """No mishap is published, so one home serves them all."""

    def __init__(self, folder):
        self.folder, self.home, self._right = folder, Home(folder / "home"), {}
        self.home.create()
        for back in range(EARLIER_DAYS, 0, -1):
            run = self._solved(self._run(Delivery(DAY - timedelta(days=back))))
            assert not run.publish()[0].manifest["cautions"]

    def outcome(self, mishap, seed=0):
        delivery = Delivery(seed=seed)
        mishap(delivery)
        try:
            run = self._run(delivery)
            if not run.delivery.rows.faults and (
                missing := missing_series(run.delivery.rows, run.delivery.network, DAY)
            ):
                return Outcome("wait", str(missing[0]))
            assert run.inputs
            found = [fault for check in run.input_checks for fault in check.faults]
            if not any(fault.caution for fault in found):  # else there is no need to solve the day
                found = self._solved(run).draft.warnings
        except Refusal as refusal:
            return Outcome("refusal", str(refusal.faults[0]))
        if cautions := [fault for fault in found if fault.caution]:
            return Outcome("caution", str(cautions[0]), frozenset(getattr(fault, "code", "") for fault in cautions))
        errors = _errors(run.result, self._right_result(delivery.all_given))
        return Outcome(QUIET, errors) if errors else Outcome("right")

    def _right_result(self, all_given):
        if all_given not in self._right:
            delivery = Delivery()
            if all_given:
                delivery.give_all_cntc_exchanges()
            run = self._solved(self._run(delivery))
            assert not run.draft.cautions
            self._right[all_given] = run.result
        return self._right[all_given]

    def _run(self, delivery):
        source = Source.of(self.home, *delivery.write(Path(tempfile.mkdtemp(dir=self.folder))))
        return DayRun(source, calculate_here, delivery.day)

    def _solved(self, run):
        for step in STEPS:
            run.calculate(step)
        return run


def _errors(result, right):
    """The largest error of each table that has one, in words."""
    errors = []
    for table in OUTPUT_TABLES:
        value, unit = table.values[0].name, "EUR" if table is EXPOSURES else "MW"
        ours, theirs = (getattr(each, table.name).set_index(table.key_names)[value] for each in (result, right))
        if (largest := ours.sub(theirs, fill_value=0).abs().max()) > 0:
            errors.append(f"{table.name} {largest:,.1f} {unit}")
    return ", ".join(errors)


def mishaps_in(namespace):
    functions = {name: each for name, each in namespace.items() if inspect.isfunction(each) and name[0] != "_"}
    return {name: each for name, each in functions.items() if each.__module__ == namespace["__name__"]}


def main(file, *names):
    counts = Counter()
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(Path(folder))
        for name, mishap in mishaps_in(runpy.run_path(file)).items():
            if name in names or not names:
                outcome = trial.outcome(mishap)
                counts[outcome.kind] += 1
                print(
                    f"{outcome.kind:8} {name}: {' '.join(sorted(outcome.codes))} | {outcome.detail[:200]}", flush=True
                )
    print(dict(counts))


if __name__ == "__main__":
    main(*sys.argv[1:])
