"""Takes a researcher's function to another process, also a lambda or one from a notebook."""

import inspect
import pickle
import sys
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import PurePath
from types import ModuleType

import cloudpickle
import numpy as np

from hilbci.decoding.own.maker import Maker, is_installed

_PLAIN = (int, float, str, tuple, list, dict, set, PurePath, np.ndarray, np.generic, type(None))


def as_loaded(maker: Maker) -> Maker:
    """With the function itself, if the program has its module already, as with `__main__:make`."""
    if maker.function is None and maker.module in sys.modules:
        return replace(maker, function=maker.imported())
    return maker


def pack_maker(maker: Maker) -> bytes:
    """Raises whatever the pickling of the function raises."""
    module = sys.modules.get(maker.module)
    with ExitStack() as stack:
        # The import of this module has started the session, so it must not be imported again.
        if module and getattr(module.__spec__, "_initializing", False):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        settings = {each.__name__: _settings(each) for each in _their_modules(maker)}
        return bytes(cloudpickle.dumps((maker, settings)))


def unpack_maker(packed: bytes) -> Maker:
    unpacked: tuple[Maker, dict[str, dict[str, bytes]]] = pickle.loads(packed)
    maker, settings = unpacked
    for name in settings.keys() & sys.modules.keys():
        module = sys.modules[name]
        for key, value in settings[name].items() - _settings(module).items():
            setattr(module, key, pickle.loads(value))
    if maker.module == "__main__":
        # Their code may pickle its own classes, which are then looked up there.
        vars(sys.modules["__main__"]).update(getattr(maker.function, "__globals__", {}))
    return maker


def _their_modules(maker: Maker) -> list[ModuleType]:
    """The function's own module, and those of the researcher's that it names."""
    modules = []
    if maker.module != "__main__" and maker.module in sys.modules:
        modules.append(sys.modules[maker.module])
    if inspect.isfunction(maker.function):
        named = map(maker.function.__globals__.get, maker.function.__code__.co_names)
        for module in filter(inspect.ismodule, named):
            file = getattr(module, "__file__", None)
            if file and not is_installed(file):
                modules.append(module)
    return modules


def _settings(module: ModuleType) -> dict[str, bytes]:
    """A module is imported anew over there, which would undo a program's `mine.DEPTH = 3`."""
    settings = {}
    for name, value in list(vars(module).items()):
        if isinstance(value, _PLAIN) and not name.startswith("__"):
            with suppress(Exception):  # it keeps the value that the import gives it
                settings[name] = cloudpickle.dumps(value)
    return settings
