"""Publish pages beside the stores."""

from dpdd.io.publish.names import page_name
from dpdd.io.publish.publisher import Publisher


def make_page(publisher: Publisher, store_name: str) -> str:
    """Publish the outlook page beside its store, unless it is there."""
    name = page_name(store_name)
    with publisher.claim(name) as folder:
        if not publisher.has(name):
            from dpdd.report.page.outlook import write_report

            publisher.destination.put(write_report(publisher.address(store_name), out=folder))
    return publisher.address(name)
