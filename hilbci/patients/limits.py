"""How far a robot may go for a patient. Every way to a robot gets that from `limits_for`.

Wherever two sources differ, the narrower holds. Only the operator's own `--set` can widen.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from hilbci.actuators.actuator import ActuatorSettings
from hilbci.actuators.rehab import JOINTS
from hilbci.config.overrides import apply_overrides
from hilbci.core.errors import HilbciError
from hilbci.core.scene import Side
from hilbci.patients.earlier_limits import changed_parts
from hilbci.patients.file import PATIENT, LimitChange, Patient
from hilbci.patients.kinds import (
    DEFAULTS,
    NO_STIMULATION,
    Limits,
    completed,
    limits_of,
    narrowest,
    only_for,
    part_of,
    setting_key,
)
from hilbci.patients.records import change_patient, with_limits
from hilbci.patients.subject import Subject
from hilbci.recording.people import known

PARTS = tuple(dict.fromkeys(map(part_of, DEFAULTS)))


@dataclass(frozen=True)
class PatientLimits:
    """One set of limits, for every robot at once. A part is a joint, or one of PULSED."""

    values: Limits  # every limit, by keys such as left_hand.max_angle
    unset: frozenset[str]  # the parts that nobody has set limits for, and that have the defaults
    given: Limits = field(default_factory=dict)  # by the operator, for this command
    barred: Mapping[str, str] = field(default_factory=dict)  # the parts that may not move, and why
    warnings: tuple[str, ...] = ()

    def within(self, other: Limits) -> "PatientLimits":
        """With every limit of `other` that is narrower. A joint with no range left is barred."""
        values = narrowest(self.values, other)
        barred = dict(self.barred)
        parts = set(map(part_of, other))
        for part in parts:
            try:
                completed(only_for({part}, values))
            except HilbciError:
                barred[part] = f"the limits that are known for {part} leave it no range"
                values |= only_for({part}, self.values)
        return replace(self, values=values, unset=self.unset - parts, barred=barred)

    def on_side(self, side: Side) -> "PatientLimits":
        """With the joints of the other side barred."""
        why = f"the patient's side is now {side}"
        others = {joint: why for joint in JOINTS if not joint.startswith(side)}
        return replace(self, barred={**self.barred, **others})

    def settings_for(
        self, name: str, settings: ActuatorSettings, overrides: Mapping[str, object]
    ) -> ActuatorSettings:
        """An actuator's settings with the operator's `overrides`, and these limits over both."""
        return apply_overrides(settings, {**overrides, **_keyed(name, settings, self.values)}, name)


def limits_for(
    subject: Subject,
    actuators: Mapping[str, ActuatorSettings],
    overrides: Mapping[str, object],
    stored: Limits | None = None,
) -> PatientLimits:
    """The limits of a command. `stored` are those of the session that it goes on from.

    A limit that the `overrides` give to one of the `actuators` holds for all. Raises HilbciError
    for a bad one, and where the sources contradict each other.
    """
    patient = subject.patient
    standing = DEFAULTS | narrowest(NO_STIMULATION | dict(patient.limits), stored or {})
    given = _given(actuators, overrides, standing)
    if subject.own_folder is None:
        if given.keys() & NO_STIMULATION.keys():
            raise HilbciError(
                "The stimulator's limits belong to a patient, and none is named. Give --subject."
            )
        standing |= NO_STIMULATION
    are_set = {*map(part_of, (*patient.limits, *given)), *changed_parts(stored or {})}
    doubts = subject.doubts()
    limits = PatientLimits(
        values=standing | given,
        unset=frozenset(PARTS) - are_set,
        given=given,
        warnings=(*_origin_warnings(subject), *(doubt.warning for doubt in doubts)),
    )
    limits = limits.within(narrowest(*(doubt.limits for doubt in doubts)))
    for why in limits.barred.values():
        sentences = [f"For {subject.name}, {why}.", *limits.warnings]
        raise HilbciError(" ".join([*sentences, "Correct them with `hilbci patient`."]))
    return limits


def keep_limits(
    subject: Subject, limits: PatientLimits, parts: Collection[str]
) -> tuple[list[LimitChange], list[str]]:
    """Store the limits that were given. Call it before the session's folder is made.

    Returns the changes to these `parts` that no session has used before, and a warning if the file
    cannot be written.
    """
    folder = subject.own_folder
    if folder is None:
        return [], []
    unused: list[LimitChange] = []

    def store(patient: Patient) -> Patient:
        # A limit that has been narrowed since this command read the file stays narrowed.
        since = dict(patient.limits.items() - subject.patient.limits.items())
        given = {key: narrowest(limits.given, since)[key] for key in limits.given}
        patient = with_limits(patient, given)
        in_use = dict(only_for(parts, limits.values).items() & completed(patient.limits).items())
        unused.extend(each for each in patient.changes if not each.session and each.limit in in_use)
        return patient

    try:
        change_patient(folder, subject.name, store)
    except HilbciError as error:
        return unused, [f"The limits hold now, but are not kept for later visits. {error}"]
    return unused, []


def _given(
    actuators: Mapping[str, ActuatorSettings], overrides: Mapping[str, object], standing: Limits
) -> dict[str, float]:
    tables = []
    for name, settings in actuators.items():
        keys = [key for key in limits_of(settings) if setting_key(name, key) in overrides]
        if keys:
            beneath = _keyed(name, settings, standing)
            values = limits_of(apply_overrides(settings, {**beneath, **overrides}, name))
            tables.append({key: values[key] for key in keys})
    return narrowest(*tables)


def _keyed(name: str, settings: ActuatorSettings, limits: Limits) -> dict[str, float]:
    """Those of the limits that an actuator has, by the names that --set gives them."""
    return {setting_key(name, key): limits[key] for key in limits_of(settings)}


def _origin_warnings(subject: Subject) -> list[str]:
    folder = subject.folder
    if folder is None or (folder / PATIENT).exists():
        return []
    if subject.own_folder is None and known(subject.name):
        return [f"This session is not in {subject.name}'s folder. Check its limits."]
    if subject.patient.limits:
        return [f"{subject.name} has no patient's file, so the limits are their last session's."]
    return []
