"""A simulated person: scalp EEG that answers the cue on the screen.

Nothing here knows how the signal is decoded. Time is counted in samples, and noise is
drawn several seconds at a time, so the signal does not depend on how it is read.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import signal

from hilbci.config.settings import REQUIRED, Settings, setting
from hilbci.core.scene import Scene, Side
from hilbci.core.signal import MIN_SFREQ, Floats, Samples, SignalInfo
from hilbci.devices.simulation.mishaps import Body, MishapSettings, apply_electrode_mishaps
from hilbci.devices.simulation.paced import PacedDevice
from hilbci.devices.simulation.rhythms import RHYTHMS
from hilbci.devices.simulation.scalp import Electrodes, spread

_BACKGROUND_SITES = (
    "Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "FC5", "FC1", "FC2", "FC6", "T7", "C3", "Cz",
    "C4", "T8", "CP5", "CP1", "CP2", "CP6", "P7", "P3", "Pz", "P4", "P8", "O1", "O2",
)  # fmt: skip
_BACKGROUND_UV = 6.0
_SENSOR_NOISE_UV = 1.0
_DRIFT_UV_PER_ROOT_SECOND = 3.0
_HUM_UV = (1.0, 6.0)
_BLINK_UV = 220.0
_BLINK_SECONDS = 0.3
_BLINKS_PER_SECOND = 0.25
_REACTION_SECONDS = (0.25, 0.6)
_ERD_TIME_CONSTANT = 0.25
_SSVEP_UV = (4.0, 2.0)  # at the rate and at twice it
# The waves after a stimulus: site, seconds to the peak, width, microvolts, and whether it takes a
# target. The last two are the N2 and the P300.
_WAVES = (
    ("Oz", 0.13, 0.025, 4.0, False),
    ("POz", 0.22, 0.03, -6.0, True),
    ("Pz", 0.34, 0.07, 16.0, True),
)
_RESPONSE_SECONDS = 0.8
_WORST_LAPSE_RATE = 0.25
_DRAWN_SECONDS = 4


class PersonSettings(MishapSettings):
    """How well the simulated person does the task, and the mains hum around them."""

    skill: float = setting(
        0.8,
        "How clearly the simulated person's EEG answers a cue, from not at all at 0 to the "
        "strongest answer, in every trial, at 1.",
        unit="factor",
        ge=0,
        le=1,
    )
    visual: float = setting(
        0.0,
        "How strongly the simulated person's EEG answers the picture of a cue, whether or not they "
        "imagine anything: from not at all at 0 to the strongest answer at 1.",
        unit="factor",
        ge=0,
        le=1,
    )
    lesion: Side | None = setting(
        None,
        "The half of the simulated brain that is damaged: left or right. The other half then "
        "answers for the opposite arm too.",
    )
    spared: float = setting(
        0.0,
        "How much of its answer the damaged half has kept, from nothing at 0 to all at 1.",
        unit="factor",
        ge=0,
        le=1,
    )
    mains: float = setting(
        50.0, "The frequency of the mains hum in the signal.", unit="Hz", ge=0, le=400
    )


class _ColouredNoise:
    """Independent sources with one spectrum and unit variance."""

    def __init__(self, sos: Floats, count: int, sfreq: float) -> None:
        impulse = signal.sosfilt(sos, signal.unit_impulse(round(30 * sfreq)))
        self._sos = sos
        self._gain = 1 / np.linalg.norm(impulse)
        self._state = np.zeros((len(sos), 2, count))

    def draw(self, rng: np.random.Generator, length: int) -> Floats:
        white = self._gain * rng.standard_normal((length, self._state.shape[2]))
        if len(self._sos) > 1:
            coloured, self._state = signal.sosfilt(self._sos, white, axis=0, zi=self._state)
        else:  # for one short source, sosfilt would spend its time on checking its arguments
            b, a = self._sos.reshape(2, 3)
            coloured, self._state[0] = signal.lfilter(b, a, white, axis=0, zi=self._state[0])
        return np.asarray(coloured)


def _pink_filter(sfreq: float) -> Floats:
    # A pole and a zero in every two octaves make power fall as 1/f.
    poles = 0.25 * 4.0 ** np.arange(6)
    zeros = 2 * poles
    return signal.zpk2sos(
        np.exp(-2 * np.pi * zeros / sfreq), np.exp(-2 * np.pi * poles / sfreq), 1.0
    )


@dataclass(frozen=True)
class _Change:
    """From `sample` on, each rhythm's amplitude glides from `start` to `target`."""

    sample: int
    start: Floats
    target: Floats
    hz: float = 0.0


class Person:
    """Makes EEG from background noise, blinks, hum, and rhythms that answer the cue.

    An imagined movement weakens the rhythms over its motor area (event-related desynchronisation,
    ERD). A flickering target adds its own rate at the back of the head (the steady-state visual
    evoked potential, SSVEP), and a stimulus that is waited for adds a P300. `ch_names` are 10-10
    names. The constructor raises HilbciError if a mishap names an electrode that is not among them.
    """

    def __init__(
        self, settings: PersonSettings, ch_names: Sequence[str], sfreq: float, seed: int
    ) -> None:
        self._settings = settings
        self._sfreq = sfreq
        self._noise_rng, self._behaviour_rng, body_rng = np.random.default_rng(seed).spawn(3)
        self._body = Body(settings, ch_names, sfreq, body_rng)
        self._ch_names = ch_names
        settings.check_electrodes(ch_names)
        self._pink = _ColouredNoise(_pink_filter(sfreq), len(_BACKGROUND_SITES), sfreq)
        tuning = self._noise_rng.uniform(0.94, 1.06)
        self._rhythms = [self._oscillator(rhythm.hz * tuning) for rhythm in RHYTHMS]
        self._background_mix = _BACKGROUND_UV * spread(_BACKGROUND_SITES, ch_names, 1.8)
        sizes = np.array([[rhythm.microvolts] for rhythm in RHYTHMS])
        self._rhythm_mix = sizes * spread([rhythm.site for rhythm in RHYTHMS], ch_names, 1.8)
        self._blink_mix = _BLINK_UV * spread(["Fpz"], ch_names, 1.6)[0]
        self._hum = self._noise_rng.uniform(*_HUM_UV, len(ch_names))
        self._drift = np.zeros(len(ch_names))
        self._visual_mix = spread(["Oz"], ch_names, 2.2)[0]
        self._responses: list[tuple[int, Floats]] = []  # each with its first sample
        resting = np.append(np.ones(len(RHYTHMS)), 0.0)
        self._changes = [_Change(0, resting, resting)]
        self._attempt = ""
        self._shown = ""
        self._samples_drawn = 0
        self._samples_read = 0
        self._scalp = np.empty((0, len(ch_names)))
        self._sources = np.empty((0, len(RHYTHMS)))

    def see(self, attempt: str, sample: int, shown: str = "") -> None:
        """Show a cue at the index `sample`. The person answers after a reaction time.

        `attempt` is a movement such as `left_hand`, `@HZ` for a look at a target that flickers at
        that rate, or empty or `none` for rest. `shown` is the movement that the picture stands for.
        """
        if attempt == "none":
            attempt = ""
        if not self._settings.visual:
            shown = ""
        if (attempt, shown) == (self._attempt, self._shown):
            return
        self._attempt = attempt
        self._shown = shown
        movement, _, hz = attempt.partition("@")
        reaction = round(self._behaviour_rng.uniform(*_REACTION_SECONDS) * self._sfreq)
        at = max(sample + reaction, self._changes[-1].sample)
        target = self._response(movement, bool(hz))
        if shown:
            changes = [rhythm.change_on_seeing(shown.partition("@")[0]) for rhythm in RHYTHMS]
            target[:-1] *= 1 + self._settings.visual * np.array(changes)
        self._body.respond(attempt, at)
        start = self._amplitudes(at, 1)[0]
        flicker_hz = float(hz or self._changes[-1].hz)
        self._changes.append(_Change(at, start, target, flicker_hz))

    def respond(self, is_target: bool, sample: int) -> None:
        """A stimulus comes at the index `sample`."""
        seconds = np.arange(round(_RESPONSE_SECONDS * self._sfreq)) / self._sfreq
        effort = self._settings.skill * is_target * self._behaviour_rng.uniform(0.7, 1.0)
        courses = [
            size * (effort if needs_target else 1) * np.exp(-(((seconds - peak) / width) ** 2) / 2)
            for _, peak, width, size, needs_target in _WAVES
        ]
        mix = spread([site for site, *_ in _WAVES], self._ch_names, 2.2)
        self._responses.append((sample, np.transpose(courses) @ mix))

    def read(self, count: int) -> Samples:
        """Return the next `count` samples, as float32 samples x channels in microvolts."""
        while len(self._scalp) < count:
            self._draw()
        while len(self._changes) > 1 and self._changes[1].sample <= self._samples_read:
            del self._changes[0]
        amplitudes = self._amplitudes(self._samples_read, count)
        eeg = self._scalp[:count] + (self._sources[:count] * amplitudes[:, :-1]) @ self._rhythm_mix
        if self._changes[-1].hz:
            flicker = amplitudes[:, -1] * self._flicker_response(self._samples_read, count)
            eeg += np.outer(flicker, self._visual_mix)
        self._add_responses(eeg)
        self._body.add_to(eeg, self._samples_read)
        apply_electrode_mishaps(
            eeg, self._settings, self._ch_names, self._samples_read, self._sfreq
        )
        self._scalp = self._scalp[count:]
        self._sources = self._sources[count:]
        self._samples_read += count
        return np.asarray(eeg, np.float32)

    def _add_responses(self, eeg: Floats) -> None:
        start = self._samples_read
        self._responses = [(at, wave) for at, wave in self._responses if at + len(wave) > start]
        for at, wave in self._responses:
            rows = eeg[max(at - start, 0) :]
            part = wave[max(start - at, 0) :][: len(rows)]
            rows[: len(part)] += part

    def _oscillator(self, hz: float) -> _ColouredNoise:
        sos = signal.butter(1, (0.88 * hz, 1.12 * hz), "bandpass", fs=self._sfreq, output="sos")
        return _ColouredNoise(sos, 1, self._sfreq)

    def _response(self, movement: str, looking: bool) -> Floats:
        """Each rhythm's amplitude, and last that of the response to a flickering target."""
        skill = self._settings.skill
        lapse = self._behaviour_rng.random() < _WORST_LAPSE_RATE * (1 - skill)
        # Nobody fails to close their eyes.
        if lapse and movement != "eyes_closed":
            effort = 0.0
        else:
            effort = skill * self._behaviour_rng.uniform(0.85, 1.0)
        flicker_amplitude = effort if looking else 0.0
        lesion = (self._settings.lesion, self._settings.spared)
        changes = np.array([rhythm.change_after(*lesion, movement) for rhythm in RHYTHMS])
        return np.append(1 + effort * changes, flicker_amplitude)

    def _amplitudes(self, start: int, count: int) -> Floats:
        amplitudes = np.empty((count, len(RHYTHMS) + 1))
        rate = -1 / (self._sfreq * _ERD_TIME_CONSTANT)
        for change in self._changes:
            since = start - change.sample
            if since > -count:
                left = np.exp(np.arange(max(since, 0), since + count)[:, None] * rate)
                amplitudes[max(0, -since) :] = change.target + (change.start - change.target) * left
        return amplitudes

    def _flicker_response(self, start: int, count: int) -> Floats:
        hz = np.empty(count)
        for change in self._changes:
            hz[max(0, change.sample - start) :] = change.hz
        angles = 2 * np.pi * hz * np.arange(start, start + count) / self._sfreq
        return np.asarray(_SSVEP_UV[0] * np.sin(angles) + _SSVEP_UV[1] * np.sin(2 * angles))

    def _draw(self) -> None:
        """Add a few seconds of noise and of rhythms at full size to what is ready to be read."""
        rng = self._noise_rng
        length = _DRAWN_SECONDS * round(self._sfreq)
        seconds = (self._samples_drawn + np.arange(length)) / self._sfreq
        self._samples_drawn += length
        step = rng.normal(0, _DRIFT_UV_PER_ROOT_SECOND * _DRAWN_SECONDS**0.5, len(self._drift))
        scalp = self._drift + np.outer(np.arange(length) / length, step)
        self._drift = self._drift + step
        scalp += self._pink.draw(rng, length) @ self._background_mix
        scalp += rng.normal(0, _SENSOR_NOISE_UV, scalp.shape)
        scalp += np.outer(np.sin(2 * np.pi * self._settings.mains * seconds), self._hum)
        for _ in range(rng.binomial(_DRAWN_SECONDS, _BLINKS_PER_SECOND)):
            blink = np.hanning(round(_BLINK_SECONDS * self._sfreq))
            onset = rng.integers(length - len(blink))
            scalp[onset : onset + len(blink)] += np.outer(blink, self._blink_mix)
        sources = np.hstack([rhythm.draw(rng, length) for rhythm in self._rhythms])
        self._scalp = np.vstack([self._scalp, scalp])
        self._sources = np.vstack([self._sources, sources])


class SimulatedSettings(PersonSettings):
    """The simulated person, and the amplifier that they wear."""

    channels: Electrodes = setting(
        REQUIRED, "The electrodes of the simulated cap, by 10-10 names such as C3.", min_length=1
    )
    sfreq: float = setting(250.0, "The sampling rate.", unit="Hz", ge=MIN_SFREQ, le=10_000)
    block_interval: float = setting(
        0.04, "The time between two blocks of samples.", unit="s", gt=0, le=2
    )


class SimulatedDevice(PacedDevice):
    """Delivers the EEG of a `Person`. The same seed and cues give the same signal."""

    schema: ClassVar[type[Settings]] = SimulatedSettings

    def __init__(self, settings: SimulatedSettings, seed: int) -> None:
        super().__init__(
            SignalInfo(
                "the simulated person",
                settings.sfreq,
                settings.channels,
                block_interval=settings.block_interval,
                simulated=True,
            )
        )
        self._person = Person(settings, settings.channels, settings.sfreq, seed)

    def watch(self, scene: Scene) -> None:
        """Show the person the scene's cue, at the sample that is being taken now."""
        self._person.see(scene.attempt, self._sample_at(self._clock.now()), scene.shown)

    def next_stimulus(self, due: float, is_first: bool) -> tuple[float, bool | None]:
        return due, None

    def respond(self, is_target: bool, at: float) -> None:
        self._person.respond(is_target, self._sample_at(at))

    def _take(self, start: int, count: int) -> tuple[Samples, int | None]:
        return self._person.read(count), None
