"""The fields of the UI's forms. Prefect's API refuses what does not fit, before anything is queued."""

from collections.abc import Iterable
from typing import Annotated

from pydantic import Field

from dpdd.sst.models import BASELINES
from dpdd.sst.settings import LONGEST_LEAD
from dpdd.sst.variables import VARIABLES


def _some_of(words: Iterable[str]) -> str:
    word = f"({'|'.join(words)})"
    return f"{word}(, ?{word})*"


_MONTH = r"\d{4}-(0[1-9]|1[0-2])"
_LEAD = f"({'|'.join(map(str, range(1, LONGEST_LEAD + 1)))})"

Month = Annotated[str, Field(pattern=f"^{_MONTH}$")]
MonthOrEmpty = Annotated[str, Field(pattern=f"^({_MONTH})?$")]
Leads = Annotated[str, Field(pattern=f"^{_some_of([f'{_LEAD}(-{_LEAD})?'])}$")]
Normal = Annotated[str, Field(pattern=r"^(\d{4}-\d{4})?$")]
Variables = Annotated[str, Field(pattern=f"^({_some_of(VARIABLES)})?$")]
Baselines = Annotated[str, Field(pattern=f"^({_some_of(BASELINES)})?$")]
HindcastName = Annotated[str, Field(pattern=r"^(newest|hindcast-[-0-9a-f]+(\.zarr)?)?$")]
Positive = Annotated[int, Field(ge=1)]
Count = Annotated[int, Field(ge=0)]
