"""Deliver one alert: to a chat service in its own form, or to any other address as JSON."""

import logging
import re
import time
from typing import Any
from urllib.parse import urlsplit

from dpdd.errors import InputError

logger = logging.getLogger(__name__)

ANSWER_SECONDS = 30
_CONNECT_SECONDS = 5

_NO_ANSWER = "no answer"
_NEED_THEIR_OWN_FORM = ("discord", "gchat", "workflow")
"""Apprise's names for the services whose https hooks refuse or drop our JSON. `workflow` is Teams."""


def deliver(address: str, body: dict[str, str]) -> bool:
    """Whether the alert was taken. The address is a secret, and is never logged."""
    service = chat_service(address)
    fault = _post(address, body) if service is None else _notify(service, body)
    if fault == _NO_ANSWER:  # it has the alert, and would get it again with each try
        logger.warning("The webhook was sent the alert, but gave no answer in %d s.", ANSWER_SECONDS)
        return True
    if fault:
        logger.warning("The webhook did not take the alert (%s). Check DPDD_WEBHOOK_URL.", fault)
    return not fault


def as_chat_text(message: str) -> str:
    """A name such as <!channel>, @everyone or [text](address) would call people, or hide a link."""
    without_tags = message.replace("<", "‹").replace(">", "›")
    return re.sub(r"(?<!\w)@(?=\w)|\](?=\()", "\\g<0>\N{ZERO WIDTH SPACE}", without_tags)


def chat_service(address: str) -> Any:
    """Apprise's sender for an address such as slack://… or a Discord hook. None for a plain hook."""
    import apprise

    logging.getLogger("apprise").disabled = True  # it would log the address
    service = apprise.Apprise.instantiate(address)
    if service is None or urlsplit(address).scheme not in ("http", "https"):
        return service
    return service if service.url().startswith(_NEED_THEIR_OWN_FORM) else None


def _notify(service: Any, body: dict[str, str]) -> str | None:
    import apprise

    service.socket_connect_timeout, service.socket_read_timeout = _CONNECT_SECONDS, ANSWER_SECONDS
    text, link = body["text"], body.get("url")
    if link and service.url().startswith("workflow"):  # a card does not make an address a link by itself
        text = text.replace(link, f"[Open the run]({link})")
    # Converted to Markdown, each dot and dash would get a backslash, even in the link.
    form = "markdown" if service.notify_format == "markdown" else "text"
    began = time.monotonic()
    if apprise.Apprise(service).notify(_shortened(text, service.body_maxlen), body_format=form):
        return None
    # Apprise does not say why it failed.
    return _NO_ANSWER if time.monotonic() - began >= ANSWER_SECONDS else f"{service.service_name} refused it"


def _shortened(text: str, limit: int) -> str:
    """Without its middle, since the cure and the link come last."""
    half = (limit - 3) // 2
    return text if len(text) <= 2 * half else f"{text[:half]} … {text[-half:]}"


def _post(address: str, body: dict[str, str]) -> str | None:
    import httpx
    import socksio

    from dpdd.io.download.client import http_client

    timeout = httpx.Timeout(_CONNECT_SECONDS, read=ANSWER_SECONDS)
    try:
        with http_client(timeout=timeout) as client, client.stream("POST", address, json=body) as reply:
            return None if reply.is_success else str(reply.status_code)
    except httpx.ReadTimeout:
        return _NO_ANSWER
    except (httpx.HTTPError, httpx.InvalidURL, socksio.SOCKSError, InputError) as error:
        return type(error).__name__  # its text would show the address
