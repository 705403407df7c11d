"""`hilbci paradigm --describe`."""

from dataclasses import asdict

from hilbci.cli.output import report, table
from hilbci.config.catalog import plugin_names
from hilbci.config.overrides import check_keys
from hilbci.engine.sections import Phase
from hilbci.engine.timeline import timeline
from hilbci.session.request import Request
from hilbci.session.setup.configuration import resolve_paradigm


def describe_paradigm(request: Request, as_json: bool) -> None:
    path, paradigm = resolve_paradigm(request)
    elsewhere = ("device", *plugin_names("actuators"))
    check_keys(
        {k: v for k, v in request.overrides.items() if k.split(".")[0] not in elsewhere},
        {"": paradigm},
    )
    found = timeline(paradigm, calibrate=request.model is None)
    cues = [
        (name, f"marker {cue.marker}" + (f", {cue.frequency:g} Hz" if cue.frequency else ""))
        for name, cue in paradigm.active_cues.items()
    ]
    lines = [f"{path.stem}: {found.description}", "Cues:", *table(cues)]
    for stage, steps in found.phases.items():
        rows = [(f"{s.start:6.2f} s  {s.name}", _phase(paradigm.phases[s.name])) for s in steps]
        lines += [f"A {stage} trial:", *table(rows)]
    lines += [
        "The session:",
        *table((f"{_clock(step.start):>6}", step.name) for step in found.steps),
    ]
    lines.append(f"In all: {found.trials} trials, {_clock(found.total_seconds)} (min:s).")
    report(as_json, asdict(found), lines)


def _clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))


def _phase(phase: Phase) -> str:
    length = f"{phase.duration:g}" + (
        f" to {phase.duration + phase.jitter:g}" if phase.jitter else ""
    )
    parts = ["until Enter" if phase.wait else f"{length} s", phase.show]
    parts += [] if phase.sound == "none" else ["sound"]
    return ", ".join(parts + ([] if phase.task == "none" else [f"decodes: {phase.task}"]))
