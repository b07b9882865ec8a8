"""Publish the outlook pages beside their stores, with a list of them and the latest under a fixed name."""

import logging
from pathlib import Path

from dpdd.analysis.contents import one_init
from dpdd.io.stores.locations import file_system_of, read_file
from dpdd.io.stores.names import page_name
from dpdd.io.stores.opening import list_forecasts, open_store, read_latest
from dpdd.io.stores.publisher import Publisher
from dpdd.report.listing import LATEST_PAGE, LIST_PAGE, MARK, render_list
from dpdd.report.page.changes import with_last_month

logger = logging.getLogger(__name__)


def make_page(publisher: Publisher, store_name: str) -> str:
    """Publish the outlook page beside its store, unless it is there."""
    name = page_name(store_name)
    with publisher.claim(name) as folder:
        if not publisher.has(name):
            from dpdd.report.page.outlook import write_report

            publisher.destination.put(write_report(publisher.address(store_name), out=folder))
    return publisher.address(name)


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
            if name == LIST_PAGE and old and MARK.encode() not in old:
                logger.warning(
                    "%s is not ours, so the outlooks are not listed in it.", publisher.address(name)
                )
            elif page and page != old:
                Path(workspace, name).write_bytes(page)
                destination.put(workspace / name)


def latest_page(folder: str) -> bytes | None:
    """That of the latest store or, while it has none, the one that was the latest before."""
    store = read_latest(folder)
    page = read_file(*file_system_of(page_name(store))) if store else None
    return page or read_file(*file_system_of(f"{folder}/{LATEST_PAGE}"))
