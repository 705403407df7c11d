"""What is installed: paradigm files, device profiles and plugins."""

import sys
from difflib import get_close_matches
from functools import lru_cache
from importlib.metadata import EntryPoints, entry_points
from pathlib import Path
from typing import Any, Literal

from hilbci.core.errors import HilbciError, suggest

FileKind = Literal["paradigms", "devices"]
PluginKind = Literal["devices", "decoders", "actuators"]

_PACKAGE = Path(__file__).parent.parent


def builtin_files(kind: FileKind) -> dict[str, Path]:
    """The paradigm files or device profiles that come with hilbci, by name."""
    # A wheel carries the files inside the package; a checkout keeps them beside it.
    folder = _PACKAGE / "_data" / kind
    if not folder.is_dir():
        folder = _PACKAGE.parent / kind
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def find_file(kind: FileKind, name_or_path: str) -> Path:
    """The path of a built-in name, or of the user's own file. Raises `HilbciError` if neither.

    A built-in name wins over a file of that name; `./name` reaches the file.
    """
    builtin = builtin_files(kind)
    if name_or_path in builtin:
        return builtin[name_or_path]
    path = Path(name_or_path).expanduser()
    if name_or_path and path.exists():
        return path
    names = list(builtin)
    if kind == "devices":
        names += device_plugins()
    # A slip such as g.nautilus looks like a file's name.
    is_slip = len(path.parts) == 1 and get_close_matches(name_or_path.lower(), names, cutoff=0.85)
    if (path.suffix or len(path.parts) > 1) and not is_slip:
        raise HilbciError(f"There is no file {name_or_path}. Check the path.")
    raise HilbciError(f"Unknown {kind[:-1]} '{name_or_path}'. {suggest(name_or_path, names)}")


def _installed(kind: PluginKind) -> EntryPoints:
    """Looking reads every package's files, so it is done again only if their folders change."""
    folders = [Path(name).absolute() for name in sys.path]
    stamps = tuple((each, each.stat().st_mtime_ns) for each in folders if each.exists())
    return _entry_points(kind, stamps)


@lru_cache
def _entry_points(kind: PluginKind, stamps: object) -> EntryPoints:
    return entry_points(group=f"hilbci.{kind}")


def plugin_names(kind: PluginKind) -> list[str]:
    """The installed plugins of this kind, built-in ones included. None is imported."""
    return sorted(_installed(kind).names)


def device_plugins() -> list[str]:
    """The drivers that other packages have added. `--device` takes these without a profile."""
    points = _installed("devices")
    return sorted(point.name for point in points if not point.value.startswith("hilbci.devices."))


def load_plugin(kind: PluginKind, name: str) -> Any:
    """Import a plugin. Raises `HilbciError` if it is not installed or cannot be imported."""
    points = _installed(kind)
    if name not in points.names:
        noun = "driver" if kind == "devices" else kind.removesuffix("s")
        raise HilbciError(f"Unknown {noun} '{name}'. {suggest(name, sorted(points.names))}")
    try:
        return points[name].load()
    except HilbciError:
        raise
    except Exception as error:  # a plugin's module may raise anything
        raise HilbciError(
            f"'{name}' cannot be loaded from {points[name].value}: {error!r}. Mend that plugin, or "
            "install its package again."
        ) from None


def check_complete(name: str, plugin: Any, settings_base: type) -> None:
    """Raise `HilbciError` if a plugin lacks a method, or its `schema` is of another kind."""
    if lacking := sorted(getattr(plugin, "__abstractmethods__", ())):
        methods = " and ".join(f"{method}()" for method in lacking)
        raise HilbciError(f"The plugin '{name}' lacks {methods}. Add that to {plugin.__name__}.")
    if not (isinstance(plugin.schema, type) and issubclass(plugin.schema, settings_base)):
        raise HilbciError(
            f"The plugin '{name}' needs a subclass of {settings_base.__name__} as its schema."
        )
