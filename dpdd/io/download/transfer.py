"""Bring single files from an HTTP server into the cache, retrying what may pass."""

import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from pathlib import Path
from typing import Literal, NamedTuple

import httpx
import socksio
import tenacity

from dpdd.io import files
from dpdd.io.addresses import public_address
from dpdd.io.config import Config
from dpdd.io.download.cache import Cache, Receipt
from dpdd.io.netcdf.opening import DamagedFileError

_CONDITIONS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}
_ABSENT = (HTTPStatus.NOT_FOUND, HTTPStatus.GONE)
_PASSING = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
_SLOWEST_BYTES_PER_SECOND = 1000


class Transfer(NamedTuple):
    state: Literal["changed", "unchanged", "absent", "failed"]
    cached: bool  # whether the cache now holds the file whole
    fault: str = ""  # the address and what it did; empty for a file that was given up without asking


class _ServerError(Exception):
    def __init__(self, cause: str, *, may_pass: bool = True, retry_after: float = 0) -> None:
        super().__init__(cause)
        self.may_pass = may_pass
        self.retry_after = retry_after


class Transfers:
    """Once as many files have failed as there are connections, the server is down and is asked no more."""

    def __init__(self, client: httpx.Client, cache: Cache, config: Config) -> None:
        self.cache = cache
        self.given_up = threading.Event()
        self._client = client
        self._config = config
        self._faults: list[str] = []

    def update(
        self, url: httpx.URL, name: str, check: Callable[[Path], object], share: float = 1
    ) -> Transfer:
        """Fetch `url` as `name`, unless the cache has it already. `check` raises on a file not to be kept.

        The file may take a `share` of the largest download that the settings allow.
        """
        old = self.cache.receipt(name)
        if self.given_up.is_set():
            return Transfer("failed", bool(old))
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(
                lambda error: isinstance(error, _ServerError) and error.may_pass
            ),
            stop=tenacity.stop_after_attempt(self._config.download_attempts)
            | tenacity.stop_when_event_set(self.given_up),
            wait=self._wait,
            sleep=tenacity.sleep_using_event(self.given_up),
            reraise=True,
        )
        try:
            return retrying(self._attempt, url, name, check, old, share * self._config.download_largest_mb)
        except _ServerError as error:
            fault = f"{public_address(str(url))}: {error}"
        self._faults.append(fault)
        if len(self._faults) >= self._config.download_connections:
            self.given_up.set()
        return Transfer("failed", bool(old), fault)

    def start_afresh(self) -> None:
        """Forget the failures so far, which say nothing of the files that are asked for next."""
        self._faults.clear()
        self.given_up.clear()

    def _wait(self, state: tenacity.RetryCallState) -> float:
        error = state.outcome and state.outcome.exception()
        backoff = self._config.download_wait * 2 ** (state.attempt_number - 1)
        return min(max(backoff, getattr(error, "retry_after", 0)), self._config.download_longest_wait)

    def _attempt(
        self, url: httpx.URL, name: str, check: Callable[[Path], object], old: Receipt | None, most_mb: float
    ) -> Transfer:
        try:
            for conditions in old.conditions if old else {}, {}:
                with self._client.stream("GET", url, headers=conditions) as response:
                    if response.status_code == HTTPStatus.OK:
                        changed = self._receive(response, name, check, old, most_mb)
                        return Transfer("changed" if changed else "unchanged", True)
                    response.read()  # keeps the connection open for the next file
                if response.status_code != HTTPStatus.NOT_MODIFIED or self._is_same(url, name, conditions):
                    break
        except httpx.TimeoutException:
            raise _ServerError(f"no answer in {self._config.download_timeout:g} s") from None
        except (httpx.RequestError, socksio.SOCKSError) as error:
            raise _ServerError(str(error).rstrip(".") or type(error).__name__) from None
        if response.status_code == HTTPStatus.NOT_MODIFIED and old:
            return Transfer("unchanged", True)
        if response.status_code in _ABSENT:
            if not old:
                (self.cache.folder / name).unlink(missing_ok=True)  # a damaged copy that cannot be mended
            return Transfer("absent", bool(old))
        retry_after = _seconds(response.headers.get("Retry-After", "0"))
        may_pass = response.is_server_error or response.status_code in _PASSING
        raise _ServerError(
            f"HTTP {response.status_code} {response.reason_phrase}"
            + (f", retry after {retry_after:.0f} s" if retry_after else ""),
            may_pass=may_pass and retry_after <= self._config.download_longest_wait,
            retry_after=retry_after,
        )

    def _is_same(self, url: httpx.URL, name: str, conditions: dict[str, str]) -> bool:
        """Whether to trust "not modified". By a date alone, it is also said of an older file put back."""
        if conditions.keys() != {"If-Modified-Since"}:
            return True
        headers = self._client.head(url, headers={"Accept-Encoding": "identity"}).headers
        size = str((self.cache.folder / name).stat().st_size)
        return (headers.get("Last-Modified"), headers.get("Content-Length", size)) == (
            conditions["If-Modified-Since"],
            size,
        )

    def _receive(
        self,
        response: httpx.Response,
        name: str,
        check: Callable[[Path], object],
        old: Receipt | None,
        most_mb: float,
    ) -> bool:
        declared = int(response.headers.get("Content-Length", 0))
        with files.aside(self.cache.folder / name) as aside:
            deadline = time.monotonic() + self._config.download_timeout
            with aside.open("wb") as file:
                for block in response.iter_bytes():
                    if max(declared, file.tell() + len(block)) > most_mb * 1e6:
                        raise _ServerError(
                            f"a reply of over {most_mb:g} MB, the limit that DPDD_DOWNLOAD_LARGEST_MB sets",
                            may_pass=False,
                        )
                    file.write(block)
                    if time.monotonic() > deadline + file.tell() / _SLOWEST_BYTES_PER_SECOND:
                        raise _ServerError("the download stalled")
            try:
                check(aside)
            except DamagedFileError:
                page = "html" in response.headers.get("Content-Type", "")
                raise _ServerError(
                    "an HTML page, not NetCDF" if page else "a truncated or damaged file"
                ) from None
            conditions = {
                ask: response.headers[told] for told, ask in _CONDITIONS.items() if told in response.headers
            }
            return self.cache.admit(aside, name, conditions, old)


def _seconds(retry_after: str) -> float:
    """Retry-After holds seconds or a date."""
    try:
        if retry_after.isdecimal():
            return float(retry_after)
        return max(0, (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds())
    except (TypeError, ValueError):
        return 0
