"""The `alerts` asset, and its check that is red for as long as an alarm stands."""

import dagster as dg

from dasec_pipeline.orchestration.names import GROUP, DagsterNames
from dasec_pipeline.orchestration.service.sensor_state import recalled
from dasec_pipeline.orchestration.service.watching.events import Reported
from dasec_pipeline.storage.home import Home

NO_ALARMS = "no_alarms"


def alerts_asset(names: DagsterNames) -> dg.AssetSpec:
    return dg.AssetSpec(
        names.key("alerts"),
        group_name=names.of(GROUP),
        description="The service's events, one observation for each. Its check fails for as long as an alarm stands.",
    )


def no_alarms_check(home: Home, names: DagsterNames) -> dg.AssetChecksDefinition:
    @dg.asset_check(asset=dg.AssetKey(names.key("alerts")), name=NO_ALARMS)
    def no_alarms(context: dg.AssetCheckExecutionContext) -> dg.AssetCheckResult:
        """Fails for as long as an alarm stands. The watch sensor keeps this up to date."""
        # Another team's sensor may have the same name, but its cursor names no file in this home.
        states = (s for s in context.instance.all_instigator_state() if s.instigator_name == names.of("watch"))
        cursors = (getattr(state.instigator_data, "cursor", None) for state in states)
        known = (recalled(home, "watch", cursor, Reported) for cursor in cursors)
        alarms = [alarm.text for reported in known for alarm, _ in reported.alarms.values()]
        return dg.AssetCheckResult(passed=not alarms, description="\n".join(alarms) or None)

    return no_alarms
