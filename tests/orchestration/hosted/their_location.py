"""Another team's code location, with an asset that takes our day."""

import os

import dagster as dg

from dasec_pipeline.definitions import DuckDBIOManager

days = dg.DailyPartitionsDefinition(start_date="2019-01-01", timezone="Europe/Brussels", end_offset=2)
ours = dg.AssetSpec(["sdac", "zone_exchanges"], partitions_def=days).with_io_manager_key("dasec")


@dg.asset(partitions_def=days, ins={"exchanges": dg.AssetIn(ours.key)})
def largest_flow(exchanges) -> dg.MaterializeResult:
    return dg.MaterializeResult(metadata={"mw": float(exchanges["sent_mw"].max())})


@dg.asset(partitions_def=dg.StaticPartitionsDefinition(["north"]))
def weather() -> None:
    raise RuntimeError("their own trouble")


@dg.definitions
def defs():
    manager = DuckDBIOManager(home=os.environ["DASEC_HOME"])
    return dg.Definitions(assets=[ours, largest_flow, weather], resources={"dasec": manager})
