"""Calls to a web service: paced, with time-outs and bounded retries, and with its token in no message."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import quote, quote_plus

import httpx

from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.market.errors import OperationalError

ATTEMPTS = 4
_LONGEST_WAIT = 120  # seconds


@dataclass(frozen=True)
class Service:
    name: str
    url: str
    calls_per_minute: int
    ban_seconds: int  # after HTTP 429


class WebClient:
    def __init__(
        self, service: Service, timeout: float, token: str = "", sleep: Callable[[float], None] | None = None
    ) -> None:
        self._service, self._timeout, self._token = service, timeout, token
        self._sleep = sleep or time.sleep
        self._http = httpx.Client(timeout=timeout)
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
                if status in (401, 403):
                    raise OperationalError(
                        f"{name} denied access (HTTP {status}){'; check the token' * bool(self._token)}"
                    )
                if status != 429 and status < 500:
                    return status, self._without_token(body)
                if status == 429 and ban > _LONGEST_WAIT:
                    raise OperationalError(f"{name} has had too many calls (HTTP 429); wait {ban // 60} minutes")
                trouble, wait = f"HTTP {status}", retry_after or (ban if status == 429 else wait)
            if attempt < ATTEMPTS:
                self._sleep(min(wait, _LONGEST_WAIT))
        raise OperationalError(
            self._without_token(f"{name} failed {ATTEMPTS} times; last: {trouble}".encode()).decode()
        )

    def _call(self, path: str, query: dict[str, str]) -> tuple[int, bytes, int]:
        # A tenth under the limit, as the service's minute is not ours.
        self._sleep(max(0.0, self._last_call + 66 / self._service.calls_per_minute - time.monotonic()))
        self._last_call = time.monotonic()
        token = {"securityToken": self._token} if self._token else {}
        body = bytearray()
        with self._http.stream("GET", self._service.url.rstrip("/") + path, params=query | token) as reply:
            for chunk in reply.iter_bytes():
                body += chunk
                if len(body) > size_limits.DOCUMENT_BYTES:
                    raise OperationalError(f"{self._service.name} sent more than the limit for one document")
                if time.monotonic() - self._last_call > 5 * self._timeout:
                    raise httpx.ReadTimeout("the reply did not end")
        retry_after = reply.headers.get("Retry-After", "")
        return reply.status_code, bytes(body), int(retry_after) if retry_after.isdecimal() else 0

    def _without_token(self, content: bytes) -> bytes:
        for form in {self._token, quote(self._token), quote_plus(self._token)} - {""}:
            content = content.replace(form.encode(), b"(token)")
        return content
