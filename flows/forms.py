"""The fields of the UI's forms. Prefect's API refuses what does not fit, before anything is queued.

A pattern takes every spelling that the job does, so that parameters which users have saved stay good.
"""

from collections.abc import Iterable
from typing import Annotated

from pydantic import Field

from dpdd.sst.models import BASELINES
from dpdd.sst.settings import LONGEST_LEAD
from dpdd.sst.variables import VARIABLES


def _some_of(words: Iterable[str]) -> str:
    word = f"({'|'.join(words)})"
    return rf"[,;\s]*{word}([,;\s]+{word})*[,;\s]*"


_MONTH = r"\s*\d{4}([-/.](0?[1-9]|1[0-2])([-/.]\d\d?([T ][\d:.]+)?)?|0[1-9]|1[0-2])\s*"
_LEAD = rf"0*({'|'.join(map(str, range(1, LONGEST_LEAD + 1)))})"

Month = Annotated[str, Field(pattern=f"^{_MONTH}$")]
MonthOrEmpty = Annotated[str, Field(pattern=f"^({_MONTH})?$")]
Leads = Annotated[str, Field(pattern=f"^{_some_of([f'{_LEAD}([-–]{_LEAD})?'])}$")]
Normal = Annotated[str, Field(pattern=r"^(\s*\d{4}[-–/:,;\s]+\d{4}\s*)?$")]
Variables = Annotated[str, Field(pattern=f"^({_some_of(VARIABLES)})?$")]
Baselines = Annotated[str, Field(pattern=f"^({_some_of(BASELINES)})?$")]
HindcastName = Annotated[str, Field(pattern=r"^(newest|hindcast-[-0-9a-f]+(\.zarr)?)?$")]
Positive = Annotated[int, Field(ge=1)]
Count = Annotated[int, Field(ge=0)]
