"""Names that a package imports on first use."""

from collections.abc import Callable
from importlib import import_module


def on_first_use(package: str, **modules: str) -> Callable[[str], object]:
    """A package's `__getattr__`, given the submodule of each name.

    The report reads findings without waiting for Numba, and analyses use models without scikit-learn.
    """

    def find(name: str) -> object:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{modules[name]}"), name)

    return find
