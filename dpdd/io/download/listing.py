"""Bring the files that a server lists into the cache: years in one folder, or days in a folder a month."""

import fnmatch
import hashlib
import html
import json
import re
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote, urljoin

import httpx

from dpdd.compute import progress
from dpdd.earth.months import Month
from dpdd.errors import InputError
from dpdd.io.config import Config
from dpdd.io.daily.parts import PSL_NAME, fingerprint, named_day
from dpdd.io.download.transfer import Transfer, Transfers
from dpdd.io.files import write_text
from dpdd.io.netcdf.folder import DATED_FOLDER, PRELIMINARY
from dpdd.io.netcdf.opening import is_netcdf, open_netcdf
from dpdd.io.netcdf.provenance import parse_ersst_file_name, plain

_SEEN = ".listed.json"
_LINK = re.compile(r"""<a\s[^<>]*?href=["']([^"'<>]+)["'][^<>]*>((?:(?!<a\s)[^\n]){0,400})""", re.IGNORECASE)
_TIME_OF_DAY = re.compile(r"\d\d:\d\d")
_PERIOD = re.compile(r"(?<!\d)([12]\d{3})(?:[-_./]?(0[1-9]|1[0-2]))?(?!\d)")
_DEEPEST = 3  # folders of years, months and days
_MOST_LINKS = 100_000
_LISTING_SHARE = 1 / 200  # of the largest download


class Link(NamedTuple):
    path: str  # below the source's folder
    stamp: str = ""  # the time and size that the listing shows, if it does

    @property
    def name(self) -> str:
        """In the cache, which has no folders."""
        return re.sub(r"[^\w.-]", "_", self.path).lstrip(".")


class Mirror:
    """`url` is a folder, or a pattern such as …/sst.day.mean.*.nc. Nothing outside it is asked for."""

    def __init__(self, url: httpx.URL, transfers: Transfers, config: Config) -> None:
        folder, _, self._pattern = url.path.rpartition("/")
        self._folder = url.copy_with(path=f"{folder}/")
        self._transfers, self._cache, self._config = transfers, transfers.cache, config
        self.faults: list[str] = []
        self.has_files = False  # of a record, in whichever months

    @property
    def is_known(self) -> bool:
        """Whether an earlier run found a listed record here."""
        return (self._cache.folder / _SEEN).exists()

    def files(self, start: Month | None, end: Month | None) -> list[Link]:
        """The record's files, but for those named for other months. There are none in a mirror of ERSST."""
        files, folders = [], [Link("")]
        for _ in range(1 + _DEEPEST):
            links = [link for found in self._each(self._list, folders) for link in found]
            files += [link for link in links if is_netcdf(Path(link.path))]
            folders = [link for link in links if link.path.endswith("/") and _within(link, start, end)]
            if len(files) + len(folders) > _MOST_LINKS:
                raise InputError(
                    f"{self._cache.source} lists over {_MOST_LINKS:,} files. Give a folder in it."
                )
        files = _final(self._of_the_record(files))
        self.has_files = bool(files)
        return [link for link in files if _within(link, start, end)]

    def update(self, links: Sequence[Link]) -> tuple[str, ...]:
        """Fetch what is new or changed, and return its names.

        A file is not asked for while both its line in the listing and its copy are as they were.
        """
        try:
            seen = json.loads((self._cache.folder / _SEEN).read_bytes())
        except (OSError, ValueError):
            seen = {}

        def state(link: Link) -> list[str] | None:
            copy = self._cache.folder / link.name
            return [link.stamp, fingerprint(copy)] if link.stamp and copy.exists() else None

        def update(link: Link) -> Transfer:
            if (now := state(link)) and now == seen.get(link.name):
                outcome = Transfer("unchanged", True)
            else:
                outcome = self._download(link)
            if outcome.state in ("changed", "unchanged"):
                seen[link.name] = state(link)
            advance()
            return outcome

        try:
            with progress.bar("Downloading", len(links)) as advance:
                outcomes = self._each(update, links)
        finally:
            write_text(self._cache.folder / _SEEN, json.dumps(seen))
        if not self.faults:
            self._forget_replaced(links)
        return tuple(link.name for link, each in zip(links, outcomes, strict=True) if each.state == "changed")

    def _forget_replaced(self, links: Sequence[Link]) -> None:
        """Remove the copies of files that have given way to another of the same day. Others are kept."""
        listed = {link.name for link in links}
        final = {named_day(name) for name in listed if PRELIMINARY not in name} - {None}
        for copy in self._cache.folder.iterdir():
            if is_netcdf(copy) and copy.name not in listed and named_day(copy.name) in final:
                self._cache.forget(copy.name)

    def _download(self, link: Link) -> Transfer:
        def check(aside: Path) -> None:
            with open_netcdf(aside, link.name):
                pass

        outcome = self._get(link.path, link.name, check, 1)
        if outcome.state == "absent" and not outcome.cached:
            self.faults.append(f"{self._cache.source}: HTTP 404 Not Found for {link.name}, which it lists")
        return outcome

    def _list(self, folder: Link) -> list[Link]:
        """The files in a folder, and the folders that are named for a date."""
        name = f".listing-{hashlib.sha256(folder.path.encode()).hexdigest()[:16]}"
        outcome = self._get(folder.path, name, lambda _: None, _LISTING_SHARE)
        if outcome.state == "absent" and (folder.path or self.is_known or self._pattern):
            self.faults.append(f"{self._cache.source}: HTTP 404 Not Found for the listing of /{folder.path}")
        if outcome.state in ("absent", "failed"):
            return []
        page = (self._cache.folder / name).read_text("utf-8", errors="replace")
        self._cache.forget(name)
        address = str(self._url(folder.path).copy_with(query=None))
        links = {}
        for target, rest in _LINK.findall(page):
            entry = _entry(address, html.unescape(target))
            if entry and ("/" not in entry or DATED_FOLDER.fullmatch(entry.removesuffix("/"))):
                stamp = plain(re.sub(r"<[^<>]*>", " ", rest))
                links[entry] = Link(folder.path + entry, stamp if _TIME_OF_DAY.search(stamp) else "")
        return list(links.values())

    def _get(self, path: str, name: str, check: Callable[[Path], object], share: float) -> Transfer:
        outcome = self._transfers.update(self._url(path), name, check, share)
        if outcome.fault:
            self.faults.append(outcome.fault)
        return outcome

    def _url(self, path: str) -> httpx.URL:
        return self._folder.copy_with(path=self._folder.path + path)

    def _of_the_record(self, files: list[Link]) -> list[Link]:
        names = {link: link.path.rpartition("/")[2] for link in files}
        if self._pattern:
            return [link for link in files if fnmatch.fnmatchcase(names[link], self._pattern)]
        if any(map(parse_ersst_file_name, names.values())):
            return []
        chosen = (
            [link for link in files if PSL_NAME.match(names[link])]
            or [link for link in files if named_day(names[link])]
            or [link for link in files if _PERIOD.search(names[link])]
        )
        patterns = sorted({re.sub(r"\d{4,}", "*", names[link].replace(PRELIMINARY, "*")) for link in chosen})
        if len(kinds := {re.sub(r"[\d*]+", "*", each) for each in patterns}) > 1:
            raise InputError(
                f"{self._cache.source} lists {len(kinds)} kinds of file ({plain(', '.join(patterns[:5]))}). "
                "Add the pattern of the SST's to the address."
            )
        return chosen

    def _each(self, function: Callable[[Link], Any], links: Sequence[Link]) -> list[Any]:
        with ThreadPoolExecutor(self._config.download_connections) as pool:
            try:
                return list(pool.map(function, links))
            except BaseException:
                self._transfers.given_up.set()
                pool.shutdown(cancel_futures=True)
                raise


def _entry(folder: str, target: str) -> str:
    """What a link adds to its folder's address; or nothing, if it leads elsewhere."""
    try:
        address = unquote(urljoin(folder, target))
    except ValueError:
        return ""
    entry = address.removeprefix(unquote(folder))
    return entry if entry != address and entry.isprintable() and not re.search(r"[?#%\\]", entry) else ""


def _final(links: list[Link]) -> list[Link]:
    """Without the preliminary files of days that have a final one."""
    final = {named_day(link.name) for link in links if PRELIMINARY not in link.name} - {None}
    return [link for link in links if PRELIMINARY not in link.name or named_day(link.name) not in final]


def _within(link: Link, start: Month | None, end: Month | None) -> bool:
    """Whether it may hold any of those months. A name with several years may span them all."""
    day = named_day(link.path.rpartition("/")[2])
    periods = {day[:7]} if day else {"-".join(filter(None, each)) for each in _PERIOD.findall(link.path)}
    if len({period[:4] for period in periods}) != 1:
        return True
    period = max(periods, key=len)
    is_late = end is not None and period > str(end)[: len(period)]
    is_early = start is not None and period < str(start)[: len(period)]
    return not (is_late or is_early)
