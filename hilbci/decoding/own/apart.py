"""In a session, a researcher's code runs in other processes, so that it cannot delay a stop.

A thread is not enough: code in C can keep the interpreter's lock, and with it stall the watchdog
and the actuators' threads.
"""

import inspect
import math
import pickle
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from functools import cache, partial
from pathlib import PurePath
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np
from threadpoolctl import threadpool_limits

from hilbci.core.errors import HilbciError
from hilbci.core.signal import Floats
from hilbci.decoding.own.maker import Maker, is_installed
from hilbci.decoding.own.recipe import OwnRecipe, fit_key
from hilbci.decoding.recipe import Classifier, Extractor
from hilbci.decoding.task import Arrays, Task
from hilbci.system.worker import Worker, is_worker

_PLAIN = (int, float, str, tuple, list, dict, set, PurePath, np.ndarray, np.generic, type(None))
# A fit hangs once it has taken both this long, and this many times as long as the rehearsal.
_HUNG_SECONDS = 600.0
_HUNG_REHEARSALS = 200

_session: ContextVar[tuple[ExitStack, dict[str, OwnRecipe]] | None] = ContextVar(
    "session", default=None
)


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


@contextmanager
def decoders_apart() -> Iterator[None]:
    """Within the block, `recipe_of` starts processes for a researcher's code. They end with it."""
    if is_worker():
        raise HilbciError(
            "Importing the decoder's module starts a session. Put that under "
            '`if __name__ == "__main__":`.'
        )
    with ExitStack() as stack:
        stack.callback(_session.reset, _session.set((stack, {})))
        yield


def recipe_of(maker: Maker) -> OwnRecipe:
    """A session has one recipe for its stored model and its training."""
    session = _session.get()
    if session is None:
        return OwnRecipe(maker.name, maker)
    stack, recipes = session
    if maker.name not in recipes:
        recipes[maker.name] = _apart_if_possible(as_loaded(maker), stack)
    return recipes[maker.name]


def _apart_if_possible(maker: Maker, stack: ExitStack) -> OwnRecipe:
    try:
        packed = pack_maker(maker)
    except Exception as error:  # pickling runs their code, which may raise anything
        return OwnRecipe(maker.name, maker, repr(error))
    recipe = stack.enter_context(closing(_ApartRecipe(maker.name, packed)))
    if hindrance := recipe.start():
        recipe.close()
        return OwnRecipe(maker.name, maker, hindrance)
    return recipe


class _ApartRecipe(OwnRecipe):
    """One process decodes and another trains, so that no decision waits for a fit.

    A fitted classifier may be impossible to pickle, so it stays where it is: for a new model, the
    two processes change places. The second one starts only when it is needed.
    """

    def __init__(self, name: str, packed: bytes) -> None:
        super().__init__(name, None)
        self._packed = packed
        self._training: Worker | None = None
        self._decoding: Worker | None = None
        self._decoded = b""  # the key of the fit that decodes
        self._patience = math.inf
        self._workers: list[Worker] = []
        self._closed = False

    def start(self) -> str:
        """Start a process for training. Returns why the function did not arrive, or nothing."""
        with self._lock:
            if self._closed:  # a training's thread can outlast its session
                raise HilbciError("The session has ended.")
            self._training = worker = Worker(f"The decoder {self.name}", _Served)
            self._workers.append(worker)
        return str(worker.call("load", self._packed, sys.argv, seconds=self._patience))

    def rehearse(self, task: Task) -> float:
        began = time.perf_counter()
        seconds = float(self._train("rehearse", task))
        self._patience = max(_HUNG_SECONDS, _HUNG_REHEARSALS * (time.perf_counter() - began))
        return seconds

    def classifier(self, task: Task, arrays: Arrays) -> Classifier:
        return Classifier(partial(self._train, "scores", task, arrays))

    def streaming(self, task: Task, arrays: Arrays) -> tuple[Extractor, Classifier]:
        """The session's loop calls this, so it waits for nothing. Only `scores` does."""
        key = fit_key(arrays)
        if key != self._decoded:
            self._decoding, self._training = self._training, self._decoding
            self._decoded = key
        worker = self._decoding

        @cache
        def prepared() -> Worker:
            if worker is None or worker.ended:
                raise HilbciError(f"The decoder {self.name} has lost its fit. Train again.")
            worker.call("use", task, arrays)
            return worker

        return self.extractor(task), Classifier(lambda window: prepared().call("decide", window))

    def give_up(self) -> None:
        self._decoded = b""
        if self._decoding:
            self._decoding.kill()

    def close(self) -> None:
        with self._lock:
            self._closed = True
        while self._workers:
            self._workers.pop().close()

    def _train(self, method: str, *arguments: object) -> Any:
        if (self._training is None or self._training.ended) and (hindrance := self.start()):
            raise HilbciError(f"The decoder {self.name} no longer loads: {hindrance}. Mend it.")
        assert self._training
        return self._training.call(method, *arguments, seconds=self._patience)


class _Served:
    """The other process's side. Its recipe keeps the latest fits."""

    def load(self, packed: bytes, argv: list[str]) -> str:
        sys.argv = argv
        try:
            maker = unpack_maker(packed)
        except (Exception, SystemExit) as error:
            return repr(error)
        self._recipe = OwnRecipe(maker.name, maker)
        threadpool_limits(1)  # as in a replay, so that sums round in the same way
        return ""

    def rehearse(self, task: Task) -> float:
        return self._recipe.rehearse(task)

    def scores(self, task: Task, arrays: Arrays, features: Floats) -> Floats:
        return self._recipe.classifier(task, arrays).scores(features)

    def use(self, task: Task, arrays: Arrays) -> None:
        self._classifier = self._recipe.classifier(task, arrays)

    def decide(self, window: Floats) -> Floats:
        return self._classifier.scores(window)
