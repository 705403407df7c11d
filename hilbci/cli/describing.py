"""`hilbci paradigm --describe`."""

from collections.abc import Collection, Mapping
from dataclasses import asdict
from textwrap import wrap

from pydantic_core import to_jsonable_python

from hilbci.actuators.connect import actuator_class
from hilbci.cli.output import report, table
from hilbci.config.catalog import plugin_names
from hilbci.config.descriptions import DescribedSetting, as_typed, described
from hilbci.config.overrides import apply_overrides, check_keys
from hilbci.core.errors import HilbciError
from hilbci.devices.profiles import load_profile
from hilbci.engine.paradigm import Paradigm
from hilbci.engine.sections import Cue, Phase
from hilbci.engine.timeline import Timeline, timeline
from hilbci.recording.folder import check_subject
from hilbci.session.course.applied import Subject, limited, with_cap
from hilbci.session.course.limits import Limits
from hilbci.session.request import Request
from hilbci.session.setup.configuration import answer_words
from hilbci.session.setup.starting_point import resolve_paradigm

_LINE_WIDTH = 100
_LONGEST_VALUE = 30
# These say nothing that the key does not, so the short listing leaves them out.
_PLAIN_UNITS = ("count", "number", "probability", "trials", "version")
_NO_BREAK_SPACE = "\N{NO-BREAK SPACE}"


def describe_paradigm(request: Request, as_json: bool) -> None:
    """Print the session's timeline and its settings. Nothing is connected or written."""
    check_subject(request.subject)
    patient = Subject.of(request.subject, request.subject_folder).patient
    if request.device or patient.cap:
        request = with_cap(request, patient)
    path, paradigm = resolve_paradigm(request, patient)
    elsewhere = ("device", *plugin_names("actuators"))
    own_overrides = {}
    for key, value in request.overrides.items():
        if key.split(".")[0] not in elsewhere:
            own_overrides[key] = value
    check_keys(own_overrides, {"": paradigm})
    found = timeline(paradigm, calibrate=request.model is None)
    settings, warnings = _all_settings(request, paradigm, patient.limits)
    lines = [
        f"{path.stem}: {found.description}",
        *_timeline_lines(paradigm, found),
        "",
        *_settings_lines(settings, request.overrides.keys()),
    ]
    # A plugin's setting may hold what JSON has no form for, such as a path or infinity.
    plain_settings = to_jsonable_python(settings, inf_nan_mode="strings", fallback=str)
    report(as_json, {**asdict(found), "settings": plain_settings}, lines, warnings)


def _all_settings(
    request: Request, paradigm: Paradigm, limits: Limits
) -> tuple[dict[str, DescribedSetting], list[str]]:
    """The paradigm's, device's and actuators' settings, and a warning for each one left out.

    The timeline needs neither device nor actuator, so a problem with one is no error here.
    """
    settings = described(paradigm, "")
    warnings = []
    words = answer_words(paradigm)
    hints = {f"device.{name}": value for name, value in request.hints.items()}
    values = {**words, **request.overrides, **hints}
    if request.device:
        try:
            defaults = load_profile(request.device).settings
            settings |= described(apply_overrides(defaults, values, "device"), "device")
        except HilbciError as error:
            warnings.append(f"The device's settings are not listed. {error}")
    for name in dict.fromkeys([*request.actuators, *paradigm.actuators]):
        try:
            actuator = actuator_class(name)
            # --actuator replaces the paradigm's own, except one that shows an answer on screen.
            if not request.actuators or name in request.actuators or actuator.on_screen:
                chosen, _ = limited({name: actuator.schema()}, values, limits)
                settings |= described(chosen[name], name)
        except HilbciError as error:
            warnings.append(f"The settings of {name} are not listed. {error}")
    return settings, warnings


def _timeline_lines(paradigm: Paradigm, found: Timeline) -> list[str]:
    lines = ["Cues:"]
    lines += table((name, _cue(cue)) for name, cue in paradigm.active_cues.items())
    if paradigm.options:
        lines.append(f"Options: {', '.join(map(paradigm.word, paradigm.options))}")
    for stage, steps in found.phases.items():
        rows = []
        for step in steps:
            rows.append((f"{step.start:6.2f} s  {step.name}", _phase(paradigm.phases[step.name])))
        lines += [f"A {stage} trial:", *table(rows)]
    lines.append("The session:")
    lines += table((f"{_clock(step.start):>6}", step.name) for step in found.steps)
    lines.append(f"In all: {found.trials} trials, {_clock(found.total_seconds)} (min:s).")
    if paradigm.asks_questions and paradigm.most_turns > 1:
        further = (paradigm.most_turns - 1) * paradigm.turn_seconds
        lines.append(f"Further rounds add up to {_clock(further)} to each question.")
    return lines


def _settings_lines(
    settings: Mapping[str, DescribedSetting], changed: Collection[str]
) -> list[str]:
    """The values by section, and then the meaning of those that were `changed`.

    There are over a hundred settings, so a line for each would push the timeline off the screen.
    """
    sections: dict[str, list[str]] = {}
    for key, setting in settings.items():
        if key not in ("format", "description") and as_typed(setting.value):
            section, _, name = key.rpartition(".")
            sections.setdefault(section, []).append(_short_entry(name, setting))
    lines = ["Settings that have a value (--json and the console describe every one):"]
    lines += table(_section_rows(sections))
    explained = [key for key in changed if key in settings]
    if explained:
        lines.append("Changed for this session:")
    for key in explained:
        setting = settings[key]
        lines.append(f"  {key} = {as_typed(setting.value)} {setting.unit}".rstrip())
        lines += [f"      {line}" for line in wrap(setting.description, _LINE_WIDTH - 6)]
    return lines


def _short_entry(name: str, setting: DescribedSetting) -> str:
    value = " ".join(as_typed(setting.value).split())
    if len(value) > _LONGEST_VALUE:
        value = f"{value[: _LONGEST_VALUE - 3]}..."
    if " " in value:
        value = f'"{value}"'
    if setting.unit in _PLAIN_UNITS:
        return f"{name}={value}"
    return f"{name}={value} {setting.unit}".rstrip()


def _section_rows(sections: Mapping[str, list[str]]) -> list[tuple[str, str]]:
    """Each section's name beside its entries, which wrap without breaking any of them."""
    room = max(_LINE_WIDTH - 4 - max(map(len, sections)), _LONGEST_VALUE)
    rows = []
    for section, entries in sections.items():
        text = "  ".join(entry.replace(" ", _NO_BREAK_SPACE) for entry in entries)
        heading = section or "(top level)"
        for line in wrap(text, room, break_long_words=False, break_on_hyphens=False):
            rows.append((heading, line.replace(_NO_BREAK_SPACE, " ")))
            heading = ""
    return rows


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes}:{rest:02}"


def _cue(cue: Cue) -> str:
    if cue.frequency:
        return f"marker {cue.marker}, {cue.frequency:g} Hz"
    return f"marker {cue.marker}"


def _phase(phase: Phase) -> str:
    if phase.wait:
        length = "until Enter"
    elif phase.jitter:
        length = f"{phase.duration:g} to {phase.duration + phase.jitter:g} s"
    else:
        length = f"{phase.duration:g} s"
    parts = [length, phase.show]
    if phase.sound != "none":
        parts.append("sound")
    if phase.task != "none":
        parts.append(f"decodes: {phase.task}")
    return ", ".join(parts)
