"""Finds and calls the function that makes a researcher's classifier."""

import importlib
import inspect
import random
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hilbci.core.errors import HilbciError, suggest

_SEED = 0


def is_own(decoder: str) -> bool:
    """Whether a decoder's name is that of a function, as in mine:make."""
    return ":" in decoder


def is_installed(file: str) -> bool:
    """Whether a module's file is Python's or a package's, and not the researcher's own."""
    return Path(file).is_relative_to(sys.base_prefix) or "site-packages" in file


@dataclass(frozen=True)
class Maker:
    """A function by its `name`. It is imported only when called, so it can go to other processes.

    `folder` is searched first for its module. `function` is set where Python has given it directly.
    """

    name: str
    folder: Path
    function: Callable[..., Any] | None = None

    @classmethod
    def of(cls, decoder: str | Callable[..., Any]) -> "Maker":
        if isinstance(decoder, str):
            return cls(decoder, Path.cwd())
        name = getattr(decoder, "__name__", type(decoder).__name__)
        return cls(f"{decoder.__module__}:{name}", Path.cwd(), decoder)

    @property
    def module(self) -> str:
        return self.name.rpartition(":")[0]

    def make(self, offered: Mapping[str, object]) -> Any:
        """A new classifier. The function gets those of the `offered` arguments that it names."""
        function = self.function or self.imported()
        with self.blamed("was called"):
            parameters = inspect.signature(function).parameters
            classifier = function(**{key: offered[key] for key in offered if key in parameters})
            _fix_random_states(classifier)
        lacking = [name for name in ("fit", "predict") if not hasattr(classifier, name)]
        if lacking or isinstance(classifier, type):
            raise HilbciError(
                f"{self.name} returned {classifier!r:.60}, which is no scikit-learn classifier. "
                "Return one that is not yet fitted, with fit and predict."
            )
        return classifier

    @contextmanager
    def blamed(self, when: str) -> Iterator[None]:
        """Turn whatever the researcher's code raises into one message that says where."""
        try:
            yield
        except HilbciError:
            raise
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            theirs = [frame for frame in frames if "site-packages" not in frame.filename]
            last = (theirs[2:] or frames)[-1]
            cause = " ".join(str(error).split())[:300].rstrip(".")
            raise HilbciError(
                f"The decoder {self.name} raised {type(error).__name__} when it {when}: {cause} "
                f"({Path(last.filename).name}, line {last.lineno}). Mend it."
            ) from None

    def imported(self) -> Callable[..., Any]:
        source, _, attribute = self.name.rpartition(":")
        if not (source and attribute):
            raise HilbciError(f"--decoder {self.name}: write it as MODULE:FUNCTION, as mine:make.")
        with self.blamed("was imported"):
            module = _import(source, self.folder)
        function = getattr(module, attribute, None)
        if not callable(function):
            names = [name for name, value in vars(module).items() if inspect.isfunction(value)]
            raise HilbciError(
                f"{source} has no function '{attribute}'. {suggest(attribute, names)}"
            )
        return function  # type: ignore[no-any-return]


@contextmanager
def seeded() -> Iterator[None]:
    """The same windows must give the same classifier, since that is how a model is loaded."""
    python_state = random.getstate()
    numpy_state = np.random.get_state()
    reseed()
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


def reseed() -> None:
    random.seed(_SEED)
    np.random.seed(_SEED)
    if torch := sys.modules.get("torch"):
        torch.manual_seed(_SEED)


def _import(source: str, folder: Path) -> Any:
    """`source` is a module's name, or the path of its file."""
    name = source
    if source.endswith(".py"):
        file = folder / Path(source).expanduser()
        folder = file.parent
        name = file.stem
    file = folder / f"{name}.py"
    loaded = getattr(sys.modules.get(name), "__file__", None)
    if file.is_file() and loaded and Path(loaded).resolve() != file.resolve():
        if is_installed(loaded):
            raise HilbciError(f"{file} has the name of an installed module. Rename it.")
        del sys.modules[name]
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):
            raise
        raise HilbciError(
            f"There is no {name}.py in {folder}, and no installed module '{name}'. Check --decoder."
        ) from None
    finally:
        # It stays at the end, for the module's later imports, where it can hide nothing of ours.
        sys.path.remove(str(folder))
        if str(folder) not in sys.path:
            sys.path.append(str(folder))


def _fix_random_states(classifier: Any) -> None:
    if not hasattr(classifier, "get_params") or isinstance(classifier, type):
        return
    settings = classifier.get_params()
    unset = [key for key in settings if key.endswith("random_state") and settings[key] is None]
    if unset:
        classifier.set_params(**dict.fromkeys(unset, _SEED))
