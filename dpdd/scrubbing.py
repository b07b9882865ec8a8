"""The one place that makes text fit to go out: to a log, an error, an alert, a store or a page.

Secrets are found in two ways. Any word that looks like an address loses its user, password and query. And
the addresses that dpdd was given are remembered, since a library may quote a piece of a malformed one.
"""

import logging
import re
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from urllib.parse import quote, unquote

HIDDEN = "***"

_SCHEME = re.compile(r"[A-Za-z][\w+.-]*(?::/+|//+|:\\+)|https?:|://", re.ASCII)
_SERVER = re.compile(r"(?:[\w-]+(?:\.[\w-]+)+|localhost|\[[\da-f:]+\])(?::\d*)?(?:[/?#]|$)", re.IGNORECASE)
# A user with a full stop in the name passes for a server, if the password begins as a port and a path do.
_DOTTED_USER = re.compile(r"[\w.-]+:[^@=]*@(?:[\w-]+\.)+(?:[a-z]{2,}|\d+\.\d+\.\d+)(?::\d+)?/", re.IGNORECASE)
_PARAMETER = re.compile(r"(?:[?&;]|#(?=\w*token=))([\w.%-]+)=([^&;#]*)")
_SECRET_NAME = re.compile(r"token|key|sig|secret|pass|pwd|auth|cred|session", re.IGNORECASE)
_WORD = re.compile(r"[^\s'\"`<(]+?(?=[.,:;>)\]]*(?:[\s'\"`<(]|$))")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_SHORTEST_SECRET = 4  # characters; a shorter piece would be found in other words

_known: dict[str, str] = {}  # each secret, and what stands for it


def scrubbed(text: str) -> str:
    """Without secrets, and with the codes that would steer a terminal spelt out."""
    for secret in sorted(_known.copy(), key=len, reverse=True):
        if secret in text:
            text = _pattern_of(secret).sub(_known[secret].replace("\\", r"\\"), text)
    if re.search("[@?=]|//", text):
        text = _WORD.sub(lambda word: _without_secrets(word[0]), text)
    return _CONTROL.sub(lambda code: code[0].encode("unicode_escape").decode(), text)


def public_address(address: str) -> str:
    """A URL without its user, password, query and fragment. A path stays as it is."""
    remember(address)
    public = _without_secrets(address)
    return public.partition("#")[0] if _SCHEME.match(address) else public


def remember(address: str) -> None:
    """From now on, hide the secrets of this address wherever they turn up. Other text has none."""
    if (public := _without_secrets(address)) == address:
        return
    _known[address] = public
    _, _, rest = _split_scheme(address)
    credentials, _ = _split_credentials(rest)
    password = credentials.partition(":")[2] or credentials
    pieces = [password, *re.split(r"[/?#@,;\s]", password)]
    pieces += [value for name, value in _PARAMETER.findall(address) if _SECRET_NAME.search(name)]
    for piece in pieces:
        if len(piece) >= _SHORTEST_SECRET and piece not in public:
            _known.update(dict.fromkeys([piece, quote(piece), unquote(piece)], HIDDEN))


def remember_whole(address: str) -> None:
    """For an address whose path is secret too, as a webhook's is."""
    remember(address)
    if len(address) >= _SHORTEST_SECRET:
        _known[address] = HIDDEN


def scrub_logs() -> None:
    """Scrub all that this process logs, tracebacks too, whichever library logs it and wherever it goes."""
    make_record = logging.getLogRecordFactory()
    if not isinstance(make_record, _ScrubbedRecords):
        logging.setLogRecordFactory(_ScrubbedRecords(make_record))


class _ScrubbedRecords:
    def __init__(self, make_record: Callable[..., logging.LogRecord]) -> None:
        self._make_record = make_record

    def __call__(self, *args: Any, **keywords: Any) -> logging.LogRecord:
        record = self._make_record(*args, **keywords)
        with suppress(TypeError, ValueError):  # logging reports a malformed message itself
            if (clean := scrubbed(message := record.getMessage())) != message:
                record.msg, record.args = clean, ()
        error = record.exc_info[1] if isinstance(record.exc_info, tuple) else None
        if error and (trace := scrubbed_traceback(error)):
            record.msg, record.args, record.exc_info = f"{record.getMessage()}\n{trace}", (), None
        return record


def scrubbed_traceback(error: BaseException) -> str | None:
    """None if the traceback may be shown as it is."""
    trace = "".join(traceback.format_exception(error))
    return None if (clean := scrubbed(trace)) == trace else clean


def _pattern_of(secret: str) -> re.Pattern[str]:
    """A secret that is a plain word, such as "forecast", is hidden only where it is quoted."""
    if secret.isalpha() and secret.islower():
        return re.compile(rf"(?<=['\"=]){secret}\b")
    return re.compile(rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])")


def _without_secrets(word: str) -> str:
    start, has_scheme, rest = _split_scheme(word)
    if has_scheme or re.match(r"[\w.%+-]+:[^\s:]+@", rest):
        _, rest = _split_credentials(rest)
    if parameter := _PARAMETER.search(rest):
        rest = rest[: parameter.start()]
    return start + (rest.partition("?")[0] if has_scheme else rest)


def _split_scheme(word: str) -> tuple[str, bool, str]:
    """What comes before the credentials, such as --source=https://; whether it has a scheme; and the rest."""
    option = re.match(r"[\w-]+=", word)
    start = option.end() if option else 0
    scheme = _SCHEME.match(word, start) or re.match(r"[^?@]*?://", word)
    end = scheme.end() if scheme else start
    return word[:end], scheme is not None, word[end:]


def _split_credentials(rest: str) -> tuple[str, str]:
    """What follows a scheme, as "user:password" and the remainder. A password may hold any character."""
    if _SERVER.match(rest) and not _DOTTED_USER.match(rest):
        return "", rest
    query = re.search(r"@.*?([?&][\w.%-]+=)", rest)  # which may hold an @ of its own
    credentials, at, _ = rest[: query.start(1) if query else None].rpartition("@")
    if at and (":" in credentials or not re.search(r"[?&][\w.%-]+=", credentials)):
        return credentials, rest[len(credentials) + 1 :]
    if hostless := re.match(r"[\w.%+-]+:(?!\d*(?:[/?#]|$))[^/]+", rest):
        return hostless[0], HIDDEN + rest[hostless.end() :]
    return "", rest
