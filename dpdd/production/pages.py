"""Publish the outlook pages beside their stores, with a list of them and the latest under a fixed name."""

import logging
from pathlib import Path

from dpdd.analysis.contents import one_init
from dpdd.io.stores.locations import Location, file_system_of, read_file
from dpdd.io.stores.names import page_name
from dpdd.io.stores.opening import LATEST, find_store, list_forecasts, open_store, read_latest
from dpdd.io.stores.publisher import Publisher
from dpdd.report.listing import LATEST_PAGE, LIST_PAGE, MARK, render_list
from dpdd.report.page.changes import with_last_month

logger = logging.getLogger(__name__)

# Pages of earlier releases have no mark, and are known by their title.
_OUR_MARKS = (MARK.encode(), b"<title>Sea surface temperature outlook from ")


def make_page(publisher: Publisher, store_name: str) -> str:
    """Publish the outlook page beside its store, unless it is there."""
    name = page_name(store_name)
    with publisher.claim(name) as folder:
        if not publisher.has(name):
            from dpdd.report.page.outlook import write_report

            publisher.destination.put(write_report(publisher.address(store_name), out=folder, is_listed=True))
    return publisher.address(name)


def rewrite_page(store: Location, scratch: Path, *, scores: Location | None, out: Path | None) -> Path:
    """Write a store's page anew. In a folder of outlooks, the list and the latest page follow it."""
    from dpdd.report.page.outlook import write_report

    store = find_store(store)
    folder = Path(store).parent
    is_beside = "://" not in store and (out is None or out.resolve() == folder.resolve())
    is_listed = is_beside and ((folder / LATEST).is_file() or _is_our_list(folder / LIST_PAGE))
    page = write_report(store, scores=scores, out=out, is_listed=is_listed)
    if is_listed:
        list_pages(Publisher(folder, scratch))
    return page


def enso_news(store: str, folder: str) -> list[str]:
    """The page's words on how ENSO's outlook has moved, if last month's forecast is in the folder."""
    if len(stores := list_forecasts(folder)) < 2:
        return []
    indices = one_init(open_store(store)).drop_vars(["sst_mean", "target_mean"], errors="ignore")
    if "index_earlier" not in (compared := with_last_month(indices, stores)):
        return []
    from dpdd.report.page.summary import enso_move

    return [f"{card.topic}: {card.text}"] if (card := enso_move(compared)) else []


def list_pages(publisher: Publisher) -> None:
    """Bring the list, and the copy of the latest page, up to date with the folder."""
    destination = publisher.destination
    with publisher.claim("outlook-list") as workspace:
        pages = {
            LATEST_PAGE: latest_page(destination.address),
            LIST_PAGE: render_list(destination.address).encode(),
        }
        for name, page in pages.items():
            old = read_file(destination.fs, f"{destination.root}/{name}")
            if destination.is_link(name) or (old and not _is_ours(old)):
                logger.warning("%s is not ours, so it is left as it is.", publisher.address(name))
            elif page and page != old:
                Path(workspace, name).write_bytes(page)
                destination.put(workspace / name)


def latest_page(folder: str) -> bytes | None:
    """That of the latest store or, while it has none, the one that was the latest before."""
    store = read_latest(folder)
    page = read_file(*file_system_of(page_name(store))) if store else None
    page = page or read_file(*file_system_of(f"{folder}/{LATEST_PAGE}"))
    return page if page and _is_ours(page) else None


def _is_ours(page: bytes) -> bool:
    return any(mark in page for mark in _OUR_MARKS)


def _is_our_list(path: Path) -> bool:
    return path.is_file() and _is_ours(path.read_bytes())
