"""The commands that run a session."""

from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from hilbci.cli import asking, options, output
from hilbci.cli.output import exit_with, report, table
from hilbci.cli.results import report_after
from hilbci.core.errors import HilbciError
from hilbci.session.request import Request

if TYPE_CHECKING:
    from hilbci.session.outcome import Outcome

Arm = Annotated[bool, Option("--arm", help="Arm real actuators from the start.")]
Publish = Annotated[bool, Option("--publish", help="Send markers and decisions over LSL.")]
AcceptFlicker = Annotated[
    bool, Option("--accept-flicker", help="Acknowledge that flicker can cause seizures.")
]
AcceptModel = Annotated[
    bool, Option("--accept-model", help="Use a model of another person, movement or origin.")
]

_DEMO_SEED = 1
_DEMO_SETTINGS = (
    "device.skill=1",
    "calibration.trials=10",
    "calibration.intro_duration=3",
    "watch.calibration=0",
    "feedback.trials=5",
    "feedback.intro_duration=3",
    "phases.rest.duration=2.5",
    "phases.relax.duration=0.5",
    "phases.relax.jitter=0.2",
    "signal.check_duration=2",
)


def demo(
    out: options.Out = Path("recordings"),
    headless: options.Headless = False,
    fullscreen: options.Fullscreen = False,
    monitor: options.Monitor = None,
    speed: options.Speed = "1",
    seed: options.Seed = _DEMO_SEED,
    settings: options.Set = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
) -> None:
    """Try a two-minute session with a simulated person."""
    if not headless:
        from hilbci.display.equipment import has_screen

        headless = not has_screen()
        if headless:
            output.note(
                "There is no screen, so the demo runs headless. --speed max skips the wait."
            )
    paradigm(
        "rehab_hand",
        "simulated",
        subject="demo",
        out=out,
        headless=headless,
        fullscreen=fullscreen,
        monitor=monitor,
        speed=speed,
        seed=seed,
        settings=[*_DEMO_SETTINGS, *(settings or [])],
        no_report=no_report,
        as_json=as_json,
    )


def paradigm(
    name: Annotated[str, Argument(metavar="NAME|FILE", help="A paradigm; see `hilbci list`.")],
    device: options.Device = "",
    subject: options.Subject = "anonymous",
    note: options.Note = "",
    model: Annotated[
        Path | None, Option(metavar="FILE|SESSION", help="Use this model, and skip calibration.")
    ] = None,
    prior: options.Prior = None,
    decoder: options.Decoder = None,
    actuator: Annotated[
        list[str] | None, Option(metavar="NAME", help="What to move. Repeatable.")
    ] = None,
    arm: Arm = False,
    channels: options.Channels = "",
    events: options.Events = "",
    sfreq: options.Sfreq = None,
    unit: options.Unit = "",
    stream: options.Stream = "",
    eeg_channels: options.EegChannels = "",
    event_channel: options.EventChannel = "",
    publish: Publish = False,
    accept_flicker: AcceptFlicker = False,
    accept_model: AcceptModel = False,
    describe: Annotated[
        bool, Option("--describe", help="Show the timeline, and run nothing.")
    ] = False,
    out: options.Out = Path("recordings"),
    headless: options.Headless = False,
    fullscreen: options.Fullscreen = False,
    monitor: options.Monitor = None,
    speed: options.Speed = "1",
    seed: options.Seed = None,
    settings: options.Set = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
) -> None:
    """Run a session: calibration, then feedback.

    Esc is the emergency stop. Space pauses and resumes. N skips a trial or a wait.
    A arms real actuators. Enter starts a question. C calibrates again, while paused or held.
    Between runs, E makes moving easier and S stricter. A letter is a key only if pressed alone.
    """
    from hilbci.recording.cues import parse_event_map

    request = Request(
        paradigm=name,
        device=device,
        seed=options.seed_or_new(seed),
        speed=asking.parse_speed(speed),
        overrides=_overrides(settings, fullscreen, monitor),
        hints=asking.hints(sfreq, unit, stream, eeg_channels, event_channel),
        subject=subject,
        note=note,
        out=out.expanduser(),
        model=model,
        prior=prior,
        decoder=decoder,
        actuators=actuator or (),
        channels=options.names(channels),
        events=parse_event_map(events),
        headless=headless,
        arm=arm,
        publish=publish,
        accept_flicker=accept_flicker,
        accept_model=accept_model,
    )
    if describe:
        from hilbci.cli.describing import describe_paradigm

        describe_paradigm(request, as_json)
        return
    subject, is_confirmed = asking.which_subject(subject, request.out)
    _run(replace(request, subject=subject, subject_is_confirmed=is_confirmed), no_report, as_json)


def resume(
    session: Annotated[
        Path,
        Argument(
            metavar="SESSION", help="A session's folder, or a subject's for their last visit."
        ),
    ],
    note: options.Note = "",
    decoder: options.Decoder = None,
    arm: Arm = False,
    publish: Publish = False,
    accept_flicker: AcceptFlicker = False,
    accept_model: AcceptModel = False,
    headless: options.Headless = False,
    fullscreen: options.Fullscreen = False,
    monitor: options.Monitor = None,
    speed: options.Speed = "1",
    settings: options.Set = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
) -> None:
    """Go on after a stop or a crash, with the same settings and the trials that were left."""
    request = Request(
        resumes=session.expanduser(),
        paradigm="",
        device="",
        seed=0,
        decoder=decoder,
        speed=asking.parse_speed(speed),
        overrides=_overrides(settings, fullscreen, monitor),
        note=note,
        headless=headless,
        arm=arm,
        publish=publish,
        accept_flicker=accept_flicker,
        accept_model=accept_model,
    )
    _run(request, no_report, as_json)


def _overrides(
    settings: list[str] | None, fullscreen: bool, monitor: int | None
) -> dict[str, object]:
    from hilbci.config.overrides import parse_overrides

    overrides = parse_overrides(settings or [])
    if fullscreen:
        overrides["display.fullscreen"] = True
    if monitor is not None:
        overrides["display.monitor"] = monitor
    return overrides


def _run(request: Request, no_report: bool, as_json: bool) -> None:
    from hilbci.cli.terminal import Terminal
    from hilbci.session.run import run_session

    with output.strays_to_stderr():
        folder, outcome = asking.with_choices(lambda each: run_session(each, Terminal()), request)
    page = report_after(folder) if not no_report else None
    lines = _summary(folder, outcome, request)
    if page:
        lines.append(f"Report: {page}")
    report(as_json, {"session": str(folder), **asdict(outcome), "report": page}, lines)
    exit_with(outcome.status)


def _summary(folder: Path, outcome: "Outcome", request: Request) -> list[str]:
    from hilbci.patients.resumption import can_resume
    from hilbci.patients.visits import listed, only_stimulated
    from hilbci.session.log.stillness import explain

    endings = {"completed": "completed.", "stopped": "stopped.", "fault": "ended by a fault."}
    trials = f"{outcome.trials}, of which {outcome.feedback_trials} with feedback"
    if outcome.void_trials:
        trials += f", and {outcome.void_trials} void"
    if outcome.watch_trials:
        trials += f"; {outcome.watch_trials} more for just watching"
    stimulates = only_stimulated(folder)
    rows = [("Trials", trials), _effect(outcome, stimulates), *_false_movement(outcome, stimulates)]
    if outcome.known_questions:
        rows.append(("Known questions", outcome.known_questions.in_words))
    if outcome.why_still:
        heading = "Why not" if outcome.answers else "Why still"
        rows.append((heading, explain(outcome.why_still)))
    if outcome.dropped_frames is not None:
        rows.append(("Flicker", f"{outcome.dropped_frames} frames dropped"))
    if outcome.assembled:
        rows.append(("Assembled", f"This was no visit. {outcome.assembled.sentence}"))
    rows.append(("Saved in", str(folder)))
    lines = [f"Session {endings[outcome.status]}", outcome.verdict, *table(rows)]
    if outcome.status == "fault":
        lines.insert(1, str(outcome.reason))
    with suppress(HilbciError):  # the fault may be that the folder's drive has gone
        if outcome.status != "completed" and can_resume(listed(folder).start):
            lines.append(f"To go on from here, run: {_resume_command(folder, request)}")
    return lines


def _resume_command(folder: Path, request: Request) -> str:
    command = f'hilbci resume "{folder}"'
    if request.decoder:
        command += f" --decoder {request.decoder}"
    return command


def _false_movement(outcome: "Outcome", stimulates: bool) -> list[tuple[str, str]]:
    from hilbci.session.counts import in_words

    counts = outcome.movement
    if counts and counts.rests:
        rests = in_words(counts.rests_would_move, counts.rests)
        enough = f"had enough evidence to {'start' if stimulates else 'move'} it"
        rows = [("Rests", f"{rests} {enough}")]
        if counts.watched:
            watched = in_words(counts.watched_would_move, counts.watched)
            rows.append(("Watching", f"{watched} {enough}"))
        return rows
    if outcome.rest_accuracy is not None:
        return [("Rest", f"{outcome.rest_accuracy:.0%} of rest periods recognised as rest")]
    return []


def _effect(outcome: "Outcome", stimulates: bool) -> tuple[str, str]:
    if outcome.spelling:
        return "Written", outcome.spelling.in_words
    if outcome.answers:
        kinds = [*sorted(set(outcome.answers) - {"undecided"}), "undecided"]
        if set(kinds) <= {"yes", "no", "undecided"}:
            kinds = ["yes", "no", "undecided"]
        counts = ", ".join(f"{outcome.answers.count(kind)} {kind}" for kind in kinds)
        if outcome.wrong_answers is not None:
            counts += f"; {outcome.wrong_answers} wrong"
        return "Answers", counts
    what, acted = ("Stimulator", "was on") if stimulates else ("Robot", "moved")
    if outcome.trials_moved:
        moved = f"{acted} in {outcome.trials_moved} of {outcome.feedback_trials} feedback trials"
        if outcome.movement and outcome.movement.seconds_to_move is not None:
            moved += f", typically {outcome.movement.seconds_to_move:.1f} s after the cue"
        return what, moved
    if outcome.commands:
        return what, f"took {outcome.commands} commands"
    return what, "stayed off" if stimulates else "did not move"
