"""Our routes: the desk, the reports and their files. All are read-only."""

import os
from datetime import date

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import BaseRoute, Mount, Route

from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.orchestration.server.launchpad import BESIDE_THE_UI, LOCATION_VARIABLE
from dasec_pipeline.orchestration.server.published_files import PublishedFiles
from dasec_pipeline.storage.home import Home

_LONGEST_RANGE_DAYS = 366
_YEARS = range(2000, 2200)  # as the commands take them


def pages_app(home: Home) -> Starlette:
    """For serving the pages apart from Dagster."""
    routes = report_routes(home, os.environ.get(LOCATION_VARIABLE, "").rstrip("/"))
    return Starlette(routes=[Route("/", lambda _: RedirectResponse("desk")), *routes])


def report_routes(home: Home, location: str = BESIDE_THE_UI) -> list[BaseRoute]:
    """`location` is the address of our code location in Dagster's UI."""

    def desk(_: Request) -> Response:
        from dasec_pipeline.orchestration.server.desk import desk_page

        return HTMLResponse(desk_page(home, location), headers={"Cache-Control": "no-store"})

    def range_report(request: Request) -> Response:
        from dasec_pipeline.review.report.range_page import render_range

        try:
            first, last = (date.fromisoformat(request.path_params[end]) for end in ("first", "last"))
        except ValueError:
            return PlainTextResponse("Write the days as in /reports/2026-04-01/2026-04-30", 400)
        if first.year not in _YEARS or last.year not in _YEARS:
            return PlainTextResponse(f"A range lies between the years {_YEARS[0]} and {_YEARS[-1]}", 400)
        if not 0 <= (last - first).days < _LONGEST_RANGE_DAYS:
            return PlainTextResponse(f"A range runs forward, and has at most {_LONGEST_RANGE_DAYS} days", 400)
        try:
            return HTMLResponse(render_range(home, first, last, "../../published"))
        except Refusal as refusal:
            return PlainTextResponse(str(refusal), 404)

    return [
        Route("/desk", desk),
        Route("/desk/", lambda _: RedirectResponse("../desk")),
        Mount("/published", PublishedFiles(home)),
        Route("/reports/{first}/{last}", range_report),
    ]
