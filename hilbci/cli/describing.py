"""`hilbci paradigm --describe`."""

from collections.abc import Collection, Mapping
from dataclasses import asdict
from textwrap import wrap

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from hilbci.actuators.connect import actuator_class
from hilbci.cli.output import report, table
from hilbci.config.catalog import plugin_names
from hilbci.config.descriptions import DescribedSetting, as_typed, described
from hilbci.config.overrides import apply_overrides, check_keys
from hilbci.core.errors import HilbciError
from hilbci.decoding.method import check_decoder_name
from hilbci.decoding.stream.cleaning import check_steps
from hilbci.devices.profiles import Profile, load_profile
from hilbci.engine.paradigm import Paradigm
from hilbci.engine.sections import Cue, Phase
from hilbci.engine.timeline import Timeline, timeline
from hilbci.patients.limits import limits_for
from hilbci.patients.subject import Subject
from hilbci.session.request import Request
from hilbci.session.setup.configuration import answer_words
from hilbci.session.setup.device import device_overrides
from hilbci.session.setup.patient_settings import with_cap
from hilbci.session.setup.starting_point import actuators_in_use, resolve_paradigm

_LINE_WIDTH = 100
_LONGEST_VALUE = 30
# These say nothing that the key does not, so the short listing leaves them out.
_PLAIN_UNITS = ("count", "number", "probability", "trials", "version")
_NO_BREAK_SPACE = "\N{NO-BREAK SPACE}"


def describe_paradigm(request: Request, as_json: bool) -> None:
    """Print the session's timeline and its settings. Nothing is connected or written."""
    subject = Subject.of(request.subject, request.subject_folder)
    if subject.patient.cap:
        request = with_cap(request, subject.patient)
    path, paradigm = resolve_paradigm(request, subject)
    check_decoder_name(paradigm.decoder.name)
    check_steps(paradigm.decoder.clean)
    settings, warnings = _all_settings(request, paradigm, subject)
    found = timeline(paradigm, calibrate=request.model is None)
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
    request: Request, paradigm: Paradigm, subject: Subject
) -> tuple[dict[str, DescribedSetting], list[str]]:
    """The paradigm's, device's and actuators' settings, and warnings.

    What a session would refuse is refused here too. Only the device may be left out.
    """
    sections: dict[str, BaseModel] = {"": paradigm}
    overrides = dict(request.overrides)
    warnings: list[str] = []
    profile = _profile(request.device, warnings)
    if profile:
        overrides = device_overrides(request, profile)
        sections["device"] = apply_overrides(profile.settings, overrides, "device")
    elif unchecked := [key for key in overrides if key.startswith("device.")]:
        warnings.append(f"Without a device, these are not checked: {', '.join(unchecked)}.")
        overrides = {key: value for key, value in overrides.items() if key not in unchecked}
    names = actuators_in_use(paradigm, request.actuators)
    # The settings of an actuator that --actuator does not name yet can be looked at too.
    names += [name for name in plugin_names("actuators") if _is_named(name, overrides)]
    defaults = {name: actuator_class(name).schema() for name in names}
    limits = limits_for(subject, defaults, overrides)
    warnings += limits.warnings
    for name, default in defaults.items():
        sections[name] = limits.settings_for(name, default, answer_words(paradigm) | overrides)
    check_keys(overrides, sections)
    settings: dict[str, DescribedSetting] = {}
    for prefix, section in sections.items():
        settings |= described(section, prefix)
    return settings, warnings


def _profile(device: str, warnings: list[str]) -> Profile | None:
    """The timeline needs no device, so one that is unknown is no error here."""
    if not device:
        return None
    try:
        return load_profile(device)
    except HilbciError as error:
        warnings.append(f"The device's settings are not listed. {error}")
        return None


def _is_named(actuator: str, overrides: Collection[str]) -> bool:
    return any(key.startswith(f"{actuator}.") for key in overrides)


def _timeline_lines(paradigm: Paradigm, found: Timeline) -> list[str]:
    lines = ["Cues:"]
    lines += table((name, _cue(cue)) for name, cue in paradigm.active_cues.items())
    if paradigm.answers:
        lines.append(f"Options: {', '.join(map(paradigm.word, paradigm.answers))}")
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
    if cue.odds:
        return f"marker {cue.marker}, {cue.odds:.0%} of the stimuli"
    return f"marker {cue.marker}, {cue.frequency:g} Hz" if cue.frequency else f"marker {cue.marker}"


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
