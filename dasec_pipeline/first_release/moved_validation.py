"""Where the first release's names in `validation` are today. `import_paths.py` explains the entries."""

MOVED = {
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
    "validation.inputs.grid:Grid": "validation.inputs.quarter_hours:QuarterHours",
    "validation.inputs.plausibility:spreads": "validation.inputs.spreads",
    "validation.inputs.series": "validation.inputs.day_series",
    "validation.result_checks": "validation.results.result_checks",
    "validation.zone_checks": "validation.results.zone_checks",
}
