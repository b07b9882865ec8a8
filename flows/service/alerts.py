"""Tell the operator's webhook of each cause for concern once, and keep trying until it has heard.

A cause stays open, and silent, until a run finds it gone. Open causes and unsent alerts are kept in a file.
"""

import json
import logging
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field

from filelock import FileLock

from dpdd.errors import InputError
from dpdd.formats import VERSIONS, check_version
from dpdd.io.files import write_text
from dpdd.scrubbing import scrubbed
from dpdd_flows.outcome import Concern
from dpdd_flows.service.webhook import as_chat_text, deliver
from dpdd_flows.settings import OperatorSettings

logger = logging.getLogger(__name__)

WAITS = (1, 2, 4)  # seconds between a run's own tries; later ones fall to `dpdd serve`, or to the next run
_LONGEST_WAIT = 900
_KEPT_SECONDS = 45 * 24 * 3600  # until after next month's runs


@dataclass
class _Book:
    open: dict[str, str] = field(default_factory=dict)  # each cause's topic
    unsent: list[dict] = field(default_factory=list)


def alert(
    settings: OperatorSettings,
    job: str,
    concerns: Sequence[Concern],
    checked: Collection[str] = (),
    link: str | None = None,
) -> None:
    """Raise the `concerns` that are new, and close all others of the topics that were `checked`.

    A failure's topic is its job, and any other's is by default its event. `link` leads to the run.
    Nothing here fails a run.
    """
    if settings.webhook_url is None:
        return
    try:
        with _opened(settings) as book:
            causes = {_cause(job, concern): concern for concern in concerns}
            book.open = {c: topic for c, topic in book.open.items() if c in causes or topic not in checked}
            new = {cause: concern for cause, concern in causes.items() if cause not in book.open}
            for cause, concern in new.items():
                book.open[cause] = job if concern.event == "failed" else concern.topic or concern.event
                book.unsent.append({"body": _body(job, concern, link), "raised": time.time(), "tried": 0})
    except (OSError, InputError) as error:  # a full disk is just what the operator must hear of
        logger.warning("Cannot keep track of alerts, so they may repeat: %s", error)
        for concern in concerns:
            deliver(settings.webhook_url.get_secret_value(), _body(job, concern, link))
        return
    for wait in (*WAITS, 0) if new else (0,):
        if send_waiting(settings):
            break
        time.sleep(wait)


def send_waiting(settings: OperatorSettings, *, patiently: bool = False) -> bool:
    """Whether nothing is left to send. `patiently` tries an alert less often, the longer it has waited."""
    if settings.webhook_url is None:
        return True
    try:
        with _opened(settings) as book:
            for each in list(book.unsent):
                age, rested = (time.time() - each[name] for name in ("raised", "tried"))
                if patiently and rested < min(age / 10, _LONGEST_WAIT):
                    continue
                each["tried"] = time.time()
                if deliver(settings.webhook_url.get_secret_value(), each["body"]) or age > _KEPT_SECONDS:
                    book.unsent.remove(each)
    except (OSError, InputError) as error:
        logger.warning("Cannot keep track of alerts, so they may repeat: %s", error)
        return True
    return not book.unsent


@contextmanager
def _opened(settings: OperatorSettings) -> Iterator[_Book]:
    """Locked, so that two runs never send the same alert."""
    path = settings.data_dir / "alerts.json"
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_name(".alerts.lock")):
        try:
            stored = json.loads(path.read_text("utf-8"))
            version, book = stored["version"], _Book(dict(stored["open"]), list(stored["unsent"]))
        except (FileNotFoundError, ValueError, KeyError, TypeError):  # at worst, an alert is repeated
            version, book = VERSIONS["alerts"], _Book()
        check_version("alerts", version, path)
        before = asdict(book)
        yield book
        if asdict(book) != before:
            write_text(path, json.dumps({"version": VERSIONS["alerts"], **asdict(book)}, indent=1))


def _cause(job: str, concern: Concern) -> str:
    """Each job has its own failures. Else one that is seldom run would keep a cause open for all."""
    return f"{job} {concern.cause}" if concern.event == "failed" else concern.cause


def _body(job: str, concern: Concern, link: str | None) -> dict[str, str]:
    """Chat services show `text`."""
    event, message = concern.event, as_chat_text(scrubbed(concern.message))
    body = {"event": event, "job": job, "message": message, "text": f"dpdd {job} ({event}): {message}"}
    return body | {"url": link, "text": f"{body['text']} {link}"} if link else body
