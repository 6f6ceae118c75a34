"""Where the first release's names in `orchestration` are today. `import_paths.py` explains the entries."""

MOVED = {
    "orchestration.alerts": "orchestration.service.alerts",
    "orchestration.arrivals": "orchestration.service.arrivals",
    "orchestration.assets": "orchestration.graph.assets",
    "orchestration.backfill": "orchestration.backfill.workers",
    "orchestration.calculators": "orchestration.graph.calculators",
    "orchestration.day_run": "orchestration.graph.day_run",
    "orchestration.day_run:refuse_if_blocked": "validation.findings",
    "orchestration.display": "orchestration.graph.display",
    "orchestration.event_log": "orchestration.history.event_log",
    "orchestration.garbage": "orchestration.gc_tuning",
    "orchestration.instance": "orchestration.history.instance",
    "orchestration.memory": "orchestration.service.sensor_state",
    "orchestration.memory:Memory": "orchestration.service.sensor_state:SensorState",
    "orchestration.official": "orchestration.graph.agreement_check",
    "orchestration.resources": "orchestration.graph.resources",
    "orchestration.resources:Workbench": "orchestration.graph.resources:DayRuns",
    "orchestration.resources:workbench": "orchestration.graph.resources:day_runs",
    "orchestration.sensors": "orchestration.service.sensors",
    "orchestration.source": "orchestration.graph.deliveries",
}
