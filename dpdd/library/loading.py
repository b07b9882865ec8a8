"""Reading a saved model."""

from os import PathLike
from typing import Any

from dpdd.core.dictionaries import Functions
from dpdd.errors import InputError
from dpdd.library import saving
from dpdd.library.model import Model
from dpdd.library.windowed import WindowedModel


def load_model(path: str | PathLike[str], *, dictionary: Functions | None = None) -> Any:
    """Read what a model's `save` wrote. Code is never stored, so pass a `Functions` dictionary again.

    >>> model.save("model.npz")
    >>> np.array_equal(dpdd.load_model("model.npz").eigenvalues, model.eigenvalues)
    True
    """
    model = saving.read(path, {each._tag: each for each in (Model, WindowedModel)}, dictionary)
    if dictionary is not None and not model._representation.basis.is_centred_on(model._representation.data):
        raise InputError(f"These functions are not those that the model was fitted with, in {path}.")
    return model
