"""The reports and their files over HTTP: read-only, and from `published/` alone."""

from datetime import date

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.storage.home import Home

_LONGEST_RANGE_DAYS = 366


class _Published(StaticFiles):
    """Starlette keeps paths and links inside the folder. Hidden names are versions that are still being written."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        if any(part.startswith(".") for part in path.split("/")):
            return PlainTextResponse("Not Found", 404)
        return await super().get_response(path, scope)


def pages_app(home: Home) -> Starlette:
    """For serving the pages apart from Dagster."""
    return Starlette(routes=report_routes(home))


def report_routes(home: Home) -> list[BaseRoute]:
    def range_report(request: Request) -> Response:
        from dasec_pipeline.review.report.range_page import render_range

        try:
            first, last = (date.fromisoformat(request.path_params[end]) for end in ("first", "last"))
        except ValueError:
            return PlainTextResponse("Write the days as in /reports/2026-04-01/2026-04-30", 400)
        if not 0 <= (last - first).days < _LONGEST_RANGE_DAYS:
            return PlainTextResponse(f"A range runs forward, and has at most {_LONGEST_RANGE_DAYS} days", 400)
        try:
            return HTMLResponse(render_range(home, first, last, "/published"))
        except Refusal as refusal:
            return PlainTextResponse(str(refusal), 404)

    return [Mount("/published", _Published(directory=home.published)), Route("/reports/{first}/{last}", range_report)]
