"""Bring the cache up to date with NOAA or a mirror, or go on from it when the server is down."""

from __future__ import annotations

import hashlib
import logging
import re
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dpdd.compute import progress
from dpdd.earth.months import MONTH, Month, MonthLike
from dpdd.errors import DpddError, InputError
from dpdd.io.addresses import (
    Source,
    fallback_source,
    is_downloaded,
    parse_version,
    public_address,
    resolve_source,
)
from dpdd.io.config import Config
from dpdd.io.daily.source import DailySource
from dpdd.io.download.cache import Cache, Sync, source_name
from dpdd.io.netcdf.field import find_field
from dpdd.io.netcdf.folder import field_in, monthly_part
from dpdd.io.netcdf.opening import SUFFIXES, DamagedFileError, open_netcdf
from dpdd.io.netcdf.options import ReadOptions
from dpdd.io.netcdf.provenance import ersst_file_name
from dpdd.io.netcdf.source import months_of
from dpdd.io.netcdf.times import DEFAULT_START, choose_months, list_months, parse_span

if TYPE_CHECKING:  # httpx is slow to import, and a local source does not need it
    import httpx

    from dpdd.io.download.transfer import Transfer, Transfers

logger = logging.getLogger(__name__)

STALE_AFTER_MONTHS = 2
_MONTHS_SHARE = 1 / 20  # of the largest download, for the file of a single month, or a table


class UnreachableError(DpddError):
    """The server fails, and the cache holds no whole record."""


class NotOutError(InputError):
    """The server lacks the last month that was asked for."""


@dataclass(frozen=True)
class Fetched:
    """Where a source can now be read, and how fresh it is."""

    path: str  # for `open_sst`, with `end`
    source: str  # the address without credentials, or a local source's name
    newest: Month
    changed: tuple[str, ...] = ()  # the names of the files that are new or revised
    stale: bool = False  # never with an `end`, since later months are not looked for
    cache_age: timedelta | None = None  # since the server last answered in full, if it failed now
    warnings: tuple[str, ...] = ()
    end: Month | None = None  # where to stop reading; after an outage the cache may have a gap later on

    @property
    def fell_back(self) -> bool:
        return self.cache_age is not None


def fetch(
    source: Source = None,
    *,
    variable: str | None = None,
    start: MonthLike | None = None,
    end: MonthLike | None = None,
    version: str | None = None,
    config: Config | None = None,
) -> Fetched:
    """Download what is new or revised, up to `end`. A local source or a Zarr store is only looked at.

    The arguments are those of `open_sst`. `config` is by default the environment's.
    """
    config = config or Config()
    version = parse_version(version or config.ersst_version)
    first, last = parse_span(config.record_start if start is None else start, end)
    attempt = partial(
        _fetch, options=config.options(variable), first=first, last=last, version=version, config=config
    )
    fallback = fallback_source(config.fallback_source, version) if source is None else None
    fetched = _with_fallback(attempt, fallback) if fallback else attempt(source)
    for warning in fetched.warnings:
        logger.warning("%s", warning)
    return fetched


def _with_fallback(attempt: Callable[[Source], Fetched], fallback: str) -> Fetched:
    """The default source, unless it cannot be had, or it is stale and `fallback` is newer."""
    try:
        usual = attempt(None)
    except (UnreachableError, NotOutError) as error:
        try:
            copy = attempt(fallback)
        except DpddError as other:
            raise type(error)(f"{error} Its copy failed too: {_cause(other)}") from None
        return _in_its_place(copy, _cause(error))
    if not usual.stale:
        return usual
    try:
        copy = attempt(fallback)
    except DpddError as error:
        return replace(usual, warnings=(*usual.warnings, f"Its copy is of no help: {_cause(error)}"))
    if copy.newest > usual.newest:
        return _in_its_place(copy, f"{usual.source} ends in {usual.newest}, over two months ago.")
    return replace(usual, warnings=(*usual.warnings, f"Its copy at {copy.source} is no newer."))


def _in_its_place(copy: Fetched, cause: str) -> Fetched:
    warning = f"{cause} Using the copy of the same record at {copy.source} instead."
    return replace(copy, warnings=(warning, *copy.warnings))


def _cause(error: DpddError) -> str:
    """The message's first sentence, which comes before its cure."""
    return str(error).partition(". ")[0].rstrip(".") + "."


def _fetch(
    source: Source,
    *,
    options: ReadOptions,
    first: Month | None,
    last: Month | None,
    version: str,
    config: Config,
) -> Fetched:
    location = resolve_source(source, version)
    if is_downloaded(location):
        with _connected(location, version, config) as (url, transfers):
            if url.path.lower().endswith(SUFFIXES) and "*" not in url.path:
                fetched = _fetch_file(url, transfers, options, first, last, config)
            elif source is not None and (
                listed := _fetch_listed(url, transfers, options, first, last, config)
            ):
                fetched = listed
            else:
                months = _months_to_ask_for(first, last, transfers.cache.source)
                outcomes = _update_months(url, transfers, months, version, options, config)
                fetched = _conclude(outcomes, transfers.cache, version, last)
    else:
        fetched = Fetched(
            location, source_name(location), _months_at(location, options, first, last, config)[-1]
        )
    fetched = replace(fetched, end=fetched.newest if fetched.fell_back else last)
    if last is None and _this_month() - fetched.newest > STALE_AFTER_MONTHS * MONTH:
        warning = f"{fetched.source} is stale: its newest month, {fetched.newest}, is over two months old."
        fetched = replace(fetched, stale=True, warnings=(*fetched.warnings, warning))
    return fetched


def fetch_side_file(location: str, read: Callable[[Path], object], config: Config) -> tuple[Path | None, str]:
    """Bring a file that a run can do without into the cache. Returns its path, if any, and what went wrong.

    What `read` refuses is not kept, and counts as an outage.
    """
    if not location.lower().startswith(("http://", "https://")):
        raise InputError(f"Cannot fetch {public_address(location)}. Give an http(s) address, or a path.")
    refusals = []

    def check(aside: Path) -> None:
        try:
            read(aside)
        except InputError as error:
            refusals.append(str(error).rstrip("."))
            raise DamagedFileError(refusals[-1]) from None

    with _connected(location, None, config) as (url, transfers):
        cache, path = transfers.cache, transfers.cache.folder / "file"
        outcome = transfers.update(url, path.name, check, _MONTHS_SHARE)
    fault = f"{cache.source}: HTTP 404 Not Found" if outcome.state == "absent" else outcome.fault
    if not fault:
        return path, ""
    cause = refusals[-1] if refusals else f"Cannot fetch {fault}"
    return (
        (path, f"{cause}. Going on from the cache.")
        if outcome.cached
        else (None, f"{cause}. Going on without it.")
    )


def _this_month() -> Month:
    return np.datetime64("now", "M")


@contextmanager
def _connected(location: str, version: str | None, config: Config) -> Iterator[tuple[httpx.URL, Transfers]]:
    """`version` is ERSST's, or None for a file that is not SST."""
    import httpx

    from dpdd.io.download.client import http_client
    from dpdd.io.download.transfer import Transfers

    try:
        url = httpx.URL(location)
    except httpx.InvalidURL:
        url = httpx.URL()
    if not url.host:
        raise InputError(
            "The source is not a valid URL. Check its host and port, and percent-encode a password."
        )
    auth = (url.username, url.password) if url.userinfo else None
    path = url.path if not version or url.path.lower().endswith(SUFFIXES) else url.path.rstrip("/") + "/"
    url = url.copy_with(userinfo=b"", path=path, fragment=None)
    host = re.sub(r"[^\w.-]", "_", url.host)
    key = hashlib.sha256(f"{url} {version}".encode()).hexdigest()[:12]
    cache = Cache(config.data_dir / "downloads" / f"{host}-{key}", public_address(str(url)))
    with (
        http_client(auth=auth, timeout=config.download_timeout, follow_redirects=True) as client,
        cache.opened(),
    ):
        yield url, Transfers(client, cache, config)


def _fetch_file(
    url: httpx.URL,
    transfers: Transfers,
    options: ReadOptions,
    start: Month | None,
    end: Month | None,
    config: Config,
) -> Fetched:
    cache = transfers.cache
    path = cache.folder / re.sub(r"[^\w.-]", "_", url.path.rpartition("/")[2])

    def check(aside: Path) -> None:
        with open_netcdf(aside, cache.source) as contents:
            find_field(contents, options, cache.source)

    with progress.bar("Downloading", 1) as advance:
        outcome = transfers.update(url, path.name, check)
        advance()
    fault = f"{cache.source}: HTTP 404 Not Found" if outcome.state == "absent" else outcome.fault
    sync = cache.last_sync()
    if fault and not (outcome.cached and sync):
        raise _unreachable(fault)
    months = _months_at(str(path), options, start, end, config)
    fetched = Fetched(str(path), cache.source, months[-1], (path.name,) if outcome.state == "changed" else ())
    if fault and sync:
        return _from_cache(fetched, fault, sync)
    cache.note_sync(months[0], months[0], months[-1])
    return fetched


def _fetch_listed(
    url: httpx.URL,
    transfers: Transfers,
    options: ReadOptions,
    start: Month | None,
    end: Month | None,
    config: Config,
) -> Fetched | None:
    """The files that the server lists. None for a mirror of ERSST, which needs no listing."""
    from dpdd.io.download.listing import Mirror

    cache, is_pattern = transfers.cache, "*" in url.path
    mirror, sync = Mirror(url, transfers, config), cache.last_sync()
    if sync and not mirror.is_known:
        return None
    links = mirror.files(start, end)
    if not (links or mirror.has_files or mirror.is_known or is_pattern):
        transfers.start_afresh()
        return None
    changed = mirror.update(links)
    asked = DEFAULT_START if start is None else start
    if mirror.faults or not links:
        fault = mirror.faults[0] if mirror.faults else f"{cache.source}: it lists no files of those months"
        # A download that never finished must not pass for a record that starts late or ends early.
        if sync is None or asked < sync.asked or (end is not None and end > sync.last):
            raise _unreachable(fault)
        newest = sync.last if end is None else end
        return _from_cache(Fetched(str(cache.folder), cache.source, newest, changed), fault, sync)
    months = _months_at(str(cache.folder), options, start, end, config)
    if end is None or sync is None or end >= sync.last:
        cache.note_sync(asked, months[0], months[-1])
    return Fetched(str(cache.folder), cache.source, months[-1], changed)


def _months_at(
    location: str, options: ReadOptions, start: Month | None, end: Month | None, config: Config
) -> np.ndarray:
    if daily := DailySource.at(location, options, end, config.data_dir):
        return daily.months(daily.default_start(end) if start is None else start, end)
    return months_of(location, options, start, end)


def _months_to_ask_for(start: Month | None, end: Month | None, source: str) -> np.ndarray:
    """Every month that could be out: mirrors need have no listing, and may start late or end early."""
    first, last = DEFAULT_START if start is None else start, _this_month() - MONTH
    for month in (first, end):
        if month is not None and not first <= month <= last:
            raise InputError(
                f"{month} is outside what {source} can hold, {first} to {last}. Choose a month in it."
            )
    return np.arange(first, (last if end is None else end) + MONTH)


def _update_months(
    folder: httpx.URL,
    transfers: Transfers,
    months: np.ndarray,
    version: str,
    options: ReadOptions,
    config: Config,
) -> dict[Month, Transfer]:
    def check(name: str, month: Month, aside: Path) -> None:
        part = monthly_part(Path(name), month)._replace(label=f"{transfers.cache.source}{name} ({month})")
        with field_in(part, options, at=aside) as field:
            if not field.stored().any():  # damage within compressed values raises here too
                raise DamagedFileError(f"{part.label} holds only zeros.")

    def update(month: Month) -> Transfer:
        name = ersst_file_name(version, month)
        return transfers.update(
            folder.copy_with(path=folder.path + name), name, partial(check, name, month), _MONTHS_SHARE
        )

    with (
        ThreadPoolExecutor(config.download_connections) as pool,
        progress.bar("Downloading", months.size) as advance,
    ):
        try:
            # Newest first: those are the ones that change, should the server fail midway.
            updates = {month: pool.submit(update, month) for month in months[::-1]}
            for finished in as_completed(updates.values()):
                finished.result()
                advance()
        finally:
            transfers.given_up.set()
            pool.shutdown(cancel_futures=True)
    return {month: updates[month].result() for month in months}


def _conclude(outcomes: dict[Month, Transfer], cache: Cache, version: str, end: Month | None) -> Fetched:
    held = _as_months(month for month, outcome in outcomes.items() if outcome.cached)
    changed = tuple(
        ersst_file_name(version, month) for month, outcome in outcomes.items() if outcome.state == "changed"
    )
    faults = [outcome.fault for outcome in outcomes.values() if outcome.fault]
    if all(outcome.state == "absent" for outcome in outcomes.values()):
        names = [ersst_file_name(version, month) for month in outcomes]
        faults = [f"{cache.source}: HTTP 404 Not Found for every file from {names[0]} to {names[-1]}"]
    asked, sync = min(outcomes), cache.last_sync()
    if not faults:
        if end is not None and end not in held:
            raise NotOutError(
                f"{end} is not out at {cache.source}, whose newest month before it is {held[-1]}. "
                "Choose a month in the record, or try again later."
            )
        months = choose_months(held, None, end, cache.source)
        if end is None or sync is None or end >= sync.last:  # else the newest months are as old as they were
            cache.note_sync(asked, months[0], months[-1])
        gone = [month for month in months if outcomes[month].state == "absent"]
        warnings = (
            [f"{cache.source} no longer has {list_months(gone)}. Using the cached copy."] if gone else []
        )
        return Fetched(str(cache.folder), cache.source, months[-1], changed, warnings=tuple(warnings))

    # A download that never finished must not pass for a record that starts late or ends early.
    if sync is None:
        raise _unreachable(faults[-1])
    first = max(sync.first, asked) if asked >= sync.asked else asked
    newest = sync.last if end is None else end
    if newest < first or not np.isin(np.arange(first, newest + MONTH), held).all():
        raise _unreachable(faults[-1])
    while newest + MONTH in held:
        newest += MONTH
    return _from_cache(Fetched(str(cache.folder), cache.source, newest, changed), faults[-1], sync)


def _as_months(months: Iterable[Month]) -> np.ndarray:
    return np.array(list(months), "datetime64[M]")


def _from_cache(fetched: Fetched, fault: str, sync: Sync) -> Fetched:
    age = datetime.now(UTC) - sync.time
    warning = (
        f"Cannot fetch {fault}. Going on from the cache, which ends in {fetched.newest} and is "
        f"{age / timedelta(days=1):.1f} days old (last checked {sync.time:%Y-%m-%d %H:%M} UTC)."
    )
    return replace(fetched, cache_age=age, warnings=(warning,))


def _unreachable(fault: str) -> DpddError:
    return UnreachableError(
        f"Cannot fetch {fault}. The cache holds no whole record to go on from. Check the network and the "
        "address and try again, or give a mirror or a local folder with --source."
    )
