"""The fields of the UI's forms. Prefect's API refuses what does not fit, before anything is queued.

Where it can, a field offers a list or a calendar. Each also takes the text of the command line.
"""

from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import Field, WithJsonSchema

from dpdd.sst.models import BASELINES
from dpdd.sst.settings import LONGEST_LEAD
from dpdd.sst.variables import VARIABLES

Schema = dict[str, Any]

_TEXT = {"title": "Type it", "type": "string"}
_CALENDAR = {"title": "Pick any day of it", "type": "string", "format": "date"}


def _field(pattern: str, expected: str, *tabs: Schema) -> WithJsonSchema:
    """A field with these tabs, whose text must match `pattern`.

    Prefect would quote a failed pattern, but says of a failed constant that it "was expected". So text that
    does not match is compared with the words `expected`.
    """
    misfit = {"type": "string", "not": {"pattern": f"^({pattern})$"}}
    shape = {"anyOf": list(tabs)} if tabs else {"type": "string"}
    return WithJsonSchema({**shape, "if": misfit, "then": {"const": expected}})


def _empty(meaning: str) -> Schema:
    return {"title": meaning, "type": "string", "const": "", "enum": [""]}


def _list_of(choices: Iterable[str | int], kind: str = "string") -> Schema:
    return {"title": "Choose", "type": "array", "items": {"type": kind, "enum": list(choices)}}


def _some_of(words: Iterable[str]) -> str:
    word = f"({'|'.join(words)})"
    return f"{word}(, ?{word})*"


_MONTH = r"\d{4}-(0[1-9]|1[0-2])(-[0-3]\d)?"
_A_MONTH = "A year and a month, such as 2022-06"
_LEADS = range(1, LONGEST_LEAD + 1)
_LEAD = f"({'|'.join(map(str, _LEADS))})"

Month = Annotated[str, _field(_MONTH, _A_MONTH, _TEXT, _CALENDAR)]
MonthOrEmpty = Annotated[str, _field(f"{_MONTH}|", _A_MONTH, _TEXT, _CALENDAR)]
Leads = Annotated[
    str | list[int],
    _field(
        _some_of([f"{_LEAD}(-{_LEAD})?"]),
        f"A list of months from 1 to {LONGEST_LEAD}, such as 1,3,6 or 1-12",
        _TEXT,
        _list_of(_LEADS, "integer"),
    ),
]
Normal = Annotated[str, _field(r"\d{4}-\d{4}|", "A first and a last year, such as 1991-2020")]
Variables = Annotated[
    str | list[str],
    _field(
        f"{_some_of(VARIABLES)}|",
        "A list of the variables under Choose, such as sst_mean,sst_quantile",
        _empty("The usual set"),
        _list_of(VARIABLES),
        _TEXT,
    ),
]
Baselines = Annotated[
    str | list[str],
    _field(
        f"{_some_of(BASELINES)}|",
        f"A list of some of {','.join(BASELINES)}",
        _empty("All"),
        _list_of(BASELINES),
        _TEXT,
    ),
]
HindcastName = Annotated[
    str,
    _field(r"newest|hindcast-[-0-9a-f]+(\.zarr)?|", "The word newest, or the name that a hindcast was given"),
]
Positive = Annotated[int, Field(ge=1)]
Count = Annotated[int, Field(ge=0)]
