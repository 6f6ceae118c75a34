"""Keeps the import paths of earlier releases working. No code of ours uses them."""

import importlib
import importlib.util
import sys
from collections.abc import Sequence
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

_PACKAGE = "dasec_pipeline."

# An old module and the one that took its place, or `module:name` for a name that went elsewhere or was renamed.
MOVED = {
    "calculation.areas": "calculation.areas.step",
    "calculation.blocks": "calculation.solving.blocks",
    "calculation.directions": "calculation.zones.one_direction",
    "calculation.exposure": "calculation.hubs.exposure",
    "calculation.flows": "calculation.exchanges.line_flows",
    "calculation.hub_model": "calculation.hubs.model",
    "calculation.hubs": "calculation.hubs.step",
    "calculation.infeasibility": "calculation.zones.shortfalls",
    "calculation.infeasibility:hub_shortfalls": "calculation.hubs.shortfalls",
    "calculation.interior_point": "calculation.solving.interior_point",
    "calculation.least_exposure": "calculation.hubs.least_exposure",
    "calculation.limits": "calculation.zones.border_limits",
    "calculation.line_model": "calculation.exchanges.line_model",
    "calculation.lines": "calculation.exchanges.lines",
    "calculation.program": "calculation.solving.matrix_form",
    "calculation.residuals": "calculation.exchanges.residuals",
    "calculation.rounding": "calculation.solving.rounding",
    "calculation.schedule_warnings": "calculation.exchanges.schedule_warnings",
    "calculation.schedule_warnings:faint_alpha": "calculation.hubs.step",
    "calculation.schedule_warnings:free_ramps": "calculation.zones.zone_warnings",
    "calculation.schedule_warnings:given_off_grid": "calculation.zones.zone_warnings",
    "calculation.schedule_warnings:unfilled_spreads": "calculation.zones.zone_warnings",
    "calculation.solvers": "calculation.solving.solvers",
    "calculation.subdivision": "calculation.exchanges.level_below",
    "calculation.unrolling": "calculation.solving.unrolling",
    "calculation.zone_model": "calculation.zones.model",
    "calculation.zone_model:flow_before": "calculation.zones.ramps_and_groups",
    "calculation.zone_model:ramped": "calculation.zones.ramps_and_groups",
    "calculation.zones": "calculation.zones.step",
    "formats.cim_input": "formats.entsoe.cim_input",
    "formats.cim_output": "formats.publishing.cim_output",
    "formats.cim_series": "formats.entsoe.cim_syntax",
    "formats.csv_output": "formats.publishing.csv_output",
    "formats.day_rows": "formats.inbox.day_rows",
    "formats.downloads": "formats.fetching.downloads",
    "formats.downloads:from_jao": "formats.fetching.jao_day",
    "formats.downloads:from_platform": "formats.fetching.platform_day",
    "formats.encoding": "formats.parsing.encoding",
    "formats.files": "formats.inbox.recognition",
    "formats.folder": "formats.inbox.folder",
    "formats.folder_index": "formats.inbox.folder_index",
    "formats.frames": "formats.inbox.frames",
    "formats.grid_files": "formats.tables.grid_files",
    "formats.grids": "formats.tables.grids",
    "formats.headings": "formats.tables.headings",
    "formats.headings:other_unit": "formats.parsing.units",
    "formats.jao": "formats.jao.replies",
    "formats.limits": "formats.parsing.size_limits",
    "formats.long_tables": "formats.tables.long_tables",
    "formats.names": "formats.parsing.names",
    "formats.numbers": "formats.parsing.numbers",
    "formats.official": "formats.inbox.official_files",
    "formats.own_tables": "formats.tables.own_tables",
    "formats.platform_tables": "formats.entsoe.platform_tables",
    "formats.reading": "formats.parsing.file_contents",
    "formats.series": "formats.parsing.collector",
    "formats.timed_rows": "formats.tables.timed_rows",
    "formats.times": "formats.parsing.times",
    "formats.times:CLOCK_NAME": "formats.parsing.clocks",
    "formats.times:clock_of": "formats.parsing.clocks",
    "formats.web_client": "formats.fetching.web_client",
    "formats.wide_tables": "formats.tables.wide_tables",
    "formats.workbook_output": "formats.publishing.workbook_output",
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
    "review.explain": "review.explain.zone_border",
    "review.official_flows": "review.reconcile.official_exchanges",
    "review.reconciliation": "review.reconcile.differences",
    "review.report": "review.report.day_page",
    "review.verify": "review.verify.publication",
    "storage.notes": "storage.day_states",
    "validation.alignment": "validation.inputs.alignment",
    "validation.area_checks": "validation.results.area_checks",
    "validation.balance_checks": "validation.results.balance_checks",
    "validation.border_rules": "validation.results.border_rules",
    "validation.flows": "validation.results.exchange_arrays",
    "validation.hub_checks": "validation.results.hub_checks",
    "validation.input_checks": "validation.inputs.input_checks",
    "validation.inputs.completeness:Gaps": "validation.inputs.gaps",
    "validation.inputs.completeness:optional_series": "validation.inputs.gaps",
    "validation.inputs.grid": "validation.inputs.quarter_hours",
    "validation.inputs.series": "validation.inputs.day_series",
    "validation.result_checks": "validation.results.result_checks",
    "validation.zone_checks": "validation.results.zone_checks",
}
_OLD_MODULES = {_PACKAGE + old.partition(":")[0] for old in MOVED}


def _moved_name(module: str, name: str) -> object:
    old = module.removeprefix(_PACKAGE)
    place = MOVED.get(f"{old}:{name}") or MOVED.get(old)
    if name == "__all__" and place:  # for `import *`
        return [each for each in vars(importlib.import_module(_PACKAGE + place)) if not each.startswith("_")]
    # Python asks a package for a submodule before importing it, and the answer must not import another.
    folder = vars(sys.modules[module]).get("__path__", [])
    if not place or name.startswith("__") or PathFinder.find_spec(name, folder):
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    new_module, _, new_name = place.partition(":")
    return getattr(importlib.import_module(_PACKAGE + new_module), new_name or name)


class _Loader(SourceFileLoader):
    """Runs what is at the old path today, if anything is, and looks up the names that it lacks in `MOVED`."""

    def exec_module(self, module: ModuleType) -> None:
        if self.path:
            super().exec_module(module)
        vars(module)["__getattr__"] = lambda name: _moved_name(self.name, name)


class OldPaths(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in _OLD_MODULES:
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        spec.loader = _Loader(name, spec.origin or "")
        return spec
