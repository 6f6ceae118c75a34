"""The three steps alone, in processor seconds."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import date

from benchmarks.baseline import baseline
from benchmarks.topologies import europes, shipped
from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.formats.inbox.frames import rows_from_frames
from dasec_pipeline.generator.results import generate_day
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.validation.inputs.alignment import align

DAYS = [date(2026, 4, day) for day in (20, 21, 22)]


def generated(entries, day):
    topology = Topology.model_validate(entries)
    return align(rows_from_frames(day, topology, **generate_day(topology, day)), network_on(topology, day), day)


def timed(function, inputs):
    started = time.process_time()
    result = function(inputs)
    if getattr(result, "degraded", False):
        raise SystemExit(f"{inputs.day} is degraded, so its time means nothing")
    return time.process_time() - started, result


def _adding_up(inputs, residuals):
    """The baseline cannot absorb rounding, so it gets the net positions with our residuals in them."""
    frames = {}
    for level in ("zone", "area", "hub"):
        moved = residuals[residuals["level"] == level].pivot(index="mtu_start", columns="name", values="residual_mw")
        supplied = getattr(inputs, f"{level}_positions")
        frames[f"{level}_positions"] = supplied + moved.reindex_like(supplied).fillna(0.0)
    return replace(inputs, **frames)


def beside_baseline():
    totals = [0.0, 0.0]
    for day in DAYS:
        inputs = generated(shipped("sdac"), day)
        ours, result = timed(calculate, inputs)
        theirs, nfe = timed(baseline, _adding_up(inputs, result.residuals))
        totals = [totals[0] + ours, totals[1] + theirs]
        exposure = result.exposures["nfe_eur"].abs().sum()
        print(f"  {day}: dasec {ours:.2f} s, baseline {theirs:.2f} s; total NFE {exposure:,.0f} and {nfe:,.0f} EUR")
    print(f"  {totals[1] / totals[0]:.1f} times as fast as the baseline")


def variants():
    plain, ramped, quadratic = (shipped("sdac") for _ in range(3))
    for border in ramped["borders"]:
        if border.get("hvdc"):
            border["ramp_mw"] = 150
    quadratic["settings"] = {"hub_objective": "quadratic"}
    for name, entries in (("plain", plain), ("ramps on every cable", ramped), ("2018 objective", quadratic)):
        print(f"  {name}: {timed(calculate, generated(entries, DAYS[1]))[0]:.2f} s", flush=True)
    for name, entries in (("lossy cables not given", plain), ("the same with ramps", ramped)):
        print(f"  {name}: {timed(calculate, _without_lossy_given(generated(entries, DAYS[1])))[0]:.2f} s", flush=True)


def _without_lossy_given(inputs):
    blank = {name: float("nan") for name, border in inputs.network.borders.items() if border.loss}
    return replace(
        inputs, given_sent=inputs.given_sent.assign(**blank), given_received=inputs.given_received.assign(**blank)
    )


def ten_times():
    """Over several days, since the solver's iterations differ by a factor of two between days of either size."""
    totals = []
    for copies in (1, 10):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            size, seconds, peak = fresh.submit(_scaled, copies).result()
        print(f"  {size}: {', '.join(f'{each:.2f}' for each in seconds)} s; {peak:.0f} MB", flush=True)
        totals.append(sum(seconds))
    print(f"  {totals[1] / totals[0]:.1f} times as long")


def _scaled(copies):
    seconds = []
    for day in DAYS:
        inputs = generated(europes(copies), day)
        seconds.append(timed(calculate, inputs)[0])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"{len(inputs.network.zones)} zones, {len(inputs.network.hubs)} hubs", seconds, peak
