"""Every variable of a store: its attributes, what it needs and its function, in one place each."""

from dpdd.sst.variables import (
    cell_facts,
    days,
    distribution,
    guidance,
    heatwaves,
    indices,
    parts,
    references,
    seasons,
    target_normals,
    terciles,
)
from dpdd.sst.variables.targets import TARGET_VARIABLES
from dpdd.sst.variables.variable import Variable

_MODULES = (distribution, references, cell_facts, terciles, seasons, heatwaves, indices, guidance, parts)

VARIABLES = {
    each.name: each for module in _MODULES for each in vars(module).values() if isinstance(each, Variable)
} | {each.name: each for each in TARGET_VARIABLES}
VARIABLES |= {
    each.name: each
    for module in (target_normals, days)
    for each in vars(module).values()
    if isinstance(each, Variable)
}
