"""The dictionary of the coupled method, in named blocks."""

from dpdd.sst.observables.block import Block
from dpdd.sst.observables.components import Components
from dpdd.sst.observables.enso import EnsoOutlook
from dpdd.sst.observables.last_days import LastDays
from dpdd.sst.observables.memory import Memory
from dpdd.sst.observables.neighbours import Neighbours
from dpdd.sst.observables.predictors import Predictors
from dpdd.sst.observables.surroundings import Surroundings

BLOCKS: dict[str, type[Block]] = {
    "memory": Memory,
    "last_days": LastDays,
    "surroundings": Surroundings,
    "neighbours": Neighbours,
    "components": Components,
    "enso": EnsoOutlook,
    "predictors": Predictors,
}
