"""Calls to a web service: paced, with time-outs and bounded retries, and with its token in no message.

The token goes only to the service's own address, whatever a redirect asks.
"""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import quote, quote_plus, unquote

import httpx

from dasec_pipeline import __version__
from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.market.errors import OperationalError

ATTEMPTS = 4
_LONGEST_WAIT = 120  # seconds
_MOST_REDIRECTS = 5
_TOKEN_KEY = "securityToken"


@dataclass(frozen=True)
class WebService:
    name: str
    url: str
    calls_per_minute: int
    ban_seconds: int  # after HTTP 429


class WebClient:
    def __init__(
        self, service: WebService, timeout: float, token: str = "", sleep: Callable[[float], None] | None = None
    ) -> None:
        self._service, self._timeout, self._token = service, timeout, token
        self._sleep = sleep or time.sleep
        self._http = httpx.Client(timeout=timeout, headers={"User-Agent": f"dasec/{__version__}"})
        self._last_call = -float("inf")
        logging.getLogger("httpx").setLevel(logging.WARNING)  # it logs each URL, token included

    def close(self) -> None:
        self._http.close()

    def get(self, path: str, query: dict[str, str]) -> tuple[int, bytes]:
        """The status and body of a reply that another try would not change."""
        name, ban = self._service.name, self._service.ban_seconds
        for attempt in range(1, ATTEMPTS + 1):
            wait = 2.0**attempt
            try:
                status, body, retry_after = self._call(path, query)
            except (httpx.InvalidURL, httpx.UnsupportedProtocol):
                raise OperationalError(f"the address of {name} is not an http or https URL") from None
            except httpx.RequestError as error:
                trouble = f"{type(error).__name__}: {error}"
            else:
                if status not in (404, 429) and status < 500:  # whole outages have answered 404
                    return status, self._without_token(body)
                if status == 429 and ban > _LONGEST_WAIT:
                    raise OperationalError(f"{name} has had too many calls (HTTP 429); wait {ban // 60} minutes")
                trouble, wait = f"HTTP {status}", retry_after or (ban if status == 429 else wait)
            if attempt < ATTEMPTS:
                self._sleep(min(wait, _LONGEST_WAIT))
        raise self.outage(f"failed {ATTEMPTS} times; last: {trouble}")

    def outage(self, what: str) -> OperationalError:
        message = f"{self._service.name} {what}. It is out of service or the address is wrong; the data may well exist"
        return OperationalError(self._without_token(message.encode()).decode())

    def _call(self, path: str, query: dict[str, str]) -> tuple[int, bytes, int]:
        url = httpx.URL(self._service.url.rstrip("/") + path, params=query)
        for _ in range(_MOST_REDIRECTS + 1):
            reply, body = self._request(self._with_token_if_trusted(url))
            if reply.status_code in (401, 403):
                raise self._denial(reply.status_code, url)
            if not reply.next_request:
                retry_after = reply.headers.get("Retry-After", "")
                return reply.status_code, body, int(retry_after) if retry_after.isdecimal() else 0
            url = reply.next_request.url
        raise self.outage(f"redirected more than {_MOST_REDIRECTS} times")

    def _request(self, url: httpx.URL) -> tuple[httpx.Response, bytes]:
        # A tenth under the limit, as the service's minute is not ours.
        self._sleep(max(0.0, self._last_call + 66 / self._service.calls_per_minute - time.monotonic()))
        self._last_call = time.monotonic()
        body = bytearray()
        with self._http.stream("GET", url) as reply:
            for chunk in reply.iter_bytes():
                body += chunk
                if len(body) > size_limits.DOCUMENT_BYTES:
                    raise OperationalError(f"{self._service.name} sent more than the limit for one document")
                if time.monotonic() - self._last_call > 5 * self._timeout:
                    raise httpx.ReadTimeout("the reply did not end")
        return reply, bytes(body)

    def _is_trusted(self, url: httpx.URL) -> bool:
        """The service's own host and port, by the same scheme or by https."""
        own = httpx.URL(self._service.url)
        return (url.host, url.port) == (own.host, own.port) and url.scheme in (own.scheme, "https")

    def _with_token_if_trusted(self, url: httpx.URL) -> httpx.URL:
        if not self._token:
            return url
        if self._is_trusted(url):
            return url.copy_set_param(_TOKEN_KEY, self._token)
        bare = url.copy_remove_param(_TOKEN_KEY) if _TOKEN_KEY in url.params else url
        if self._token in unquote(unquote(str(bare))):
            raise OperationalError(
                f"{self._service.name} redirected to another host, in a way that would reveal the token"
            )
        return bare

    def _denial(self, status: int, url: httpx.URL) -> OperationalError:
        hint = "; check the token" if self._token else ""
        if self._token and not self._is_trusted(url):
            hint = f" after a redirect to {url.netloc.decode()}, which is not given the token; if you trust it, name it"
        return OperationalError(f"{self._service.name} denied access (HTTP {status}){hint}")

    def _without_token(self, content: bytes) -> bytes:
        for form in {self._token, quote(self._token), quote_plus(self._token)} - {""}:
            content = content.replace(form.encode(), b"(token)")
        return content
