"""The user's choice of decoder, and how it becomes a recipe and a task."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from hilbci.config.catalog import load_plugin, plugin_names
from hilbci.core.errors import HilbciError, suggest
from hilbci.core.events import CUE_CLASSES, REST
from hilbci.decoding.cleaning import check_steps, check_steps_fit
from hilbci.decoding.filters import Band
from hilbci.decoding.model import Model
from hilbci.decoding.recipe import Recipe
from hilbci.decoding.task import Grid, Prior, Task
from hilbci.recording.people import same_person
from hilbci.recording.recording import Recording, as_file, fingerprint

AUTO = "auto"

_MIN_BAND_HZ = 2.0
_USABLE_SHARE = 0.47  # of the sampling rate


def decoder_names() -> list[str]:
    return [AUTO, *plugin_names("decoders")]


@dataclass(frozen=True)
class Method:
    decoder: str = AUTO
    length: float | None = None  # of the window, in seconds; None takes what the trials allow
    band: Band | None = None
    clean: Sequence[str] = ()  # empty takes the recipe's own
    frequencies: Mapping[str, float] = field(default_factory=dict)
    prior: Model | None = None

    def recipe(self, classes: Sequence[str]) -> tuple[str, Recipe]:
        """The recipe and its name. Refuses what it could not do."""
        if self.decoder not in decoder_names():
            raise HilbciError(
                f"Unknown decoder '{self.decoder}'. {suggest(self.decoder, decoder_names())}"
            )
        check_steps(self.clean)
        name = _best_for(classes, self.frequencies) if self.decoder == AUTO else self.decoder
        recipe: Recipe = load_plugin("decoders", name)
        if recipe.needs_frequencies and not self.frequencies:
            raise HilbciError(
                f"The decoder '{name}' needs each target's flicker rate. Give --frequencies "
                "a=13,b=17, or in a paradigm cues.NAME.frequency."
            )
        if self.prior and not (recipe.takes_prior and self.prior.decoder == name):
            raise HilbciError(
                f"A prior needs the imagery decoder 'riemann' (or 'auto') on both sides, not "
                f"'{name}' with a '{self.prior.decoder}' prior. Change one, or leave out --prior."
            )
        return name, recipe

    def without_training(self) -> "Method":
        """What `auto` becomes where there is nothing to learn from."""
        return replace(self, decoder="fbcca") if self.decoder == AUTO and self.frequencies else self

    def check(
        self, classes: Sequence[str], sfreq: float, ch_names: tuple[str, ...], eyes: Sequence[str]
    ) -> None:
        """Refuse what can be known to fail before there is any signal."""
        _, recipe = self.recipe(classes)
        check_steps_fit(self.clean or recipe.default_cleaning, len(ch_names), eyes)
        task = self.task(recipe, Grid.of(sfreq, self.length or 1.0), ch_names, classes)
        recipe.extractor(task)
        if self.prior:
            Prior(self.prior.task, self.prior.fitted).check_fits(task)

    def prior_knows(self, person: str) -> bool:
        groups = self.prior.origin.groups if self.prior else ()
        return any(same_person(person, group) for group in groups)

    def check_prior_never_saw(self, recordings: Sequence[Recording]) -> None:
        for recording in recordings:
            if self.prior and (
                fingerprint(recording) in self.prior.trained_on
                or any(marks.found_in(as_file(recording)) for marks in self.prior.origin.marks)
            ):
                raise HilbciError(
                    f"The prior was trained on {recording.source}, which would flatter any score "
                    "on it. Train the prior without this person."
                )

    def task(
        self, recipe: Recipe, grid: Grid, ch_names: tuple[str, ...], classes: Sequence[str]
    ) -> Task:
        top = _USABLE_SHARE * grid.sfreq
        for label, hz in self.frequencies.items():
            if hz >= top:
                raise HilbciError(
                    f"{label}={hz:g} Hz is too fast for a signal of {grid.sfreq:g} Hz."
                )
        frequencies = self.frequencies if recipe.needs_frequencies else {}
        task = Task(grid, ch_names, tuple(classes), (), frequencies)
        own = recipe.bands(task)
        # A lone band is replaced by the user's; a bank is cut down to it.
        low, high = self.band or (0.0, top)
        for bank in ([self.band] if self.band and len(own) == 1 else own, [(low, high)]):
            clipped = [(max(a, low), min(b, high, top)) for a, b in bank]
            if usable := [band for band in clipped if band[1] - band[0] >= _MIN_BAND_HZ]:
                return replace(task, bands=tuple(dict.fromkeys(usable)))
        raise HilbciError(
            f"The band {low:g}:{high:g} has under {_MIN_BAND_HZ:g} Hz below {top:g} Hz. Widen it."
        )


def _best_for(classes: Sequence[str], frequencies: Mapping[str, float]) -> str:
    cued = set(classes) - {REST}
    if frequencies:
        return "hybrid" if cued <= set(CUE_CLASSES.values()) else "ssvep"
    if len(cued) == 2 and all(any(word in label for label in cued) for word in ("open", "closed")):
        return "eye-state"
    return "riemann"
