"""Finding a part's model: `model.py` in its plan's folder, or else an installed one."""

import runpy
from functools import cache
from pathlib import Path

from .. import registry
from ..errors import InputError
from .chip import Chip

_OWN_MODEL = "model.py"


def has_model(name: str, folder: Path) -> bool:
    return (folder / _OWN_MODEL).is_file() or name in registry.names("model")


@cache
def model_of(name: str, folder: Path) -> type[Chip]:
    path = folder / _OWN_MODEL
    if not has_model(name, folder):
        raise InputError(f"{name} has no model to simulate: write {path}, or use a real bench")
    try:
        model = (
            runpy.run_path(str(path))["Model"] if path.is_file() else registry.load("model", name)
        )
    except Exception as error:
        raise InputError(
            f"cannot load Model from {path}: {type(error).__name__}: {error}"
        ) from None
    if not (isinstance(model, type) and issubclass(model, Chip)):
        raise InputError(f"{path}: Model must be a subclass of hwtest.models.Chip")
    return model
