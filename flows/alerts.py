"""Tell the operator's webhook of a failure or a stale source."""

import logging
from typing import Literal

import httpx
import socksio

from dpdd.errors import InputError
from dpdd.io.download.client import http_client

from .installation import Installation

logger = logging.getLogger(__name__)


def alert(installation: Installation, event: Literal["failed", "stale"], job: str, message: str) -> None:
    """POST to DPDD_WEBHOOK_URL, if set. Chat services show `text`. A dead webhook never fails a run."""
    if installation.webhook_url is None:
        return
    body = {"event": event, "job": job, "message": message, "text": f"dpdd {job} ({event}): {message}"}
    try:
        with (
            http_client(timeout=10) as client,
            client.stream("POST", installation.webhook_url.get_secret_value(), json=body) as reply,
        ):
            reply.raise_for_status()
    except (httpx.HTTPError, httpx.InvalidURL, socksio.SOCKSError, InputError) as error:
        # The error's own text would show the address, which is a secret.
        cause = (
            error.response.status_code if isinstance(error, httpx.HTTPStatusError) else type(error).__name__
        )
        logger.warning("The webhook did not take the alert (%s). Check DPDD_WEBHOOK_URL.", cause)
