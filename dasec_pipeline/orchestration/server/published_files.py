"""`/published/`: each version's files, a way to the version in force, and a notice on the report of any other."""

import html
import re
from contextlib import suppress
from datetime import date
from urllib.parse import quote

from starlette.concurrency import run_in_threadpool
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.ledger import last_number
from dasec_pipeline.storage.published.versions import version_path, versions_of

_REPORT = "report.html"
_NOTICE = """<style>body {{ margin-top: 40px !important }} #clock {{ top: 36px !important }}
h2, h3 {{ scroll-margin-top: 88px !important }}</style>
<p id="superseded" role="alert" style="position: fixed; inset: 0 0 auto; z-index: 9999; margin: 0; background: #b92525;
color: #fff; font: 15px/36px system-ui, sans-serif; text-align: center"><b>This version is superseded.</b> {}</p>"""


class PublishedFiles(StaticFiles):
    """Starlette keeps paths and links inside the folder. Hidden names are versions that are still being written."""

    def __init__(self, home: Home) -> None:
        super().__init__(directory=home.published)
        self._home = home

    async def get_response(self, path: str, scope: Scope) -> Response:
        parts = path.split("/")
        if any(part.startswith(".") for part in parts):
            return PlainTextResponse("Not Found", 404)
        day = _day(parts[0])
        if day and parts[1:2] == ["latest"] and scope["method"] in ("GET", "HEAD"):
            return self._latest(day, parts[2:], scope["path"].endswith("/"))
        response = await super().get_response(path, scope)
        if day and parts[2:] == [_REPORT] and (folder := re.fullmatch(r"v([1-9]\d*)", parts[1])):
            with_notice = await run_in_threadpool(self._if_superseded, day, int(folder[1]))
            response = with_notice or response
            response.headers["Cache-Control"] = "no-cache"  # a browser's copy would lack a later notice
        return response

    def _latest(self, day: date, rest: list[str], ends_in_slash: bool) -> Response:
        """The address is relative, so that it holds behind any proxy."""
        if not (versions := versions_of(self._home, day)):
            return PlainTextResponse(f"{day} is not published", 404, {"Cache-Control": "no-store"})
        target = f"{'../' * (len(rest) + ends_in_slash)}v{versions[-1]}/{quote('/'.join(rest)) or _REPORT}"
        return RedirectResponse(target, headers={"Cache-Control": "no-store"})

    def _if_superseded(self, day: date, version: int) -> Response | None:
        last = last_number(self._home, day)
        if version >= last:
            return None
        remedy = f'<a href="../latest/" style="color: inherit">Open version {last}, which is in force.</a>'
        if last not in versions_of(self._home, day):
            remedy = html.escape(f"Version {last} replaced it, but its files are missing.")
        page = (version_path(self._home, day, version) / _REPORT).read_bytes()
        opening = re.search(rb"<body[^>]*>", page)
        place = opening.end() if opening else len(page)
        return HTMLResponse(page[:place] + _NOTICE.format(remedy).encode() + page[place:])


def _day(name: str) -> date | None:
    with suppress(ValueError):
        return day if str(day := date.fromisoformat(name)) == name else None
    return None
