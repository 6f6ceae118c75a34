"""Where the first release's names in `review` are today. `import_paths.py` explains the entries."""

MOVED = {
    "review.explain": "review.explain.zone_border",
    "review.official_flows": "review.reconcile.official_exchanges",
    "review.reconciliation": "review.reconcile.differences",
    "review.report": "review.report.day_page",
    "review.verify": "review.verify.publication",
}
