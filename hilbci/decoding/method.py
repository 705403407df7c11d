"""The user's choice of decoder, and how it becomes a recipe and a task."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from hilbci.config.catalog import plugin_names
from hilbci.core.decision import DecoderChoice
from hilbci.core.errors import HilbciError, suggest
from hilbci.core.events import CUE_CLASSES, OTHER, REST, TARGET
from hilbci.core.scalp import OTHER_SIDE
from hilbci.core.scene import JOINT_SPANS
from hilbci.decoding.model.model import Model
from hilbci.decoding.own.apart import recipe_of
from hilbci.decoding.own.maker import Maker, is_own
from hilbci.decoding.own.recipe import OwnRecipe, unnamed
from hilbci.decoding.recipe import Recipe, load_recipe
from hilbci.decoding.stream.cleaning import check_steps, check_steps_fit
from hilbci.decoding.stream.filters import Band
from hilbci.decoding.task import Focus, Grid, Prior, Task
from hilbci.recording.people import same_person
from hilbci.recording.recording import Recording, as_file, fingerprint

AUTO = "auto"
BUILT_IN = "sensorimotor"
TUNED = "sensorimotor-tuned"
EVOKED = "evoked"

_MIN_BAND_HZ = 2.0
_USABLE_SHARE = 0.47  # of the sampling rate


def decoder_names() -> list[str]:
    """Every name that `Method.decoder` may have, including those of installed plugins."""
    return [AUTO, *plugin_names("decoders")]


def check_decoder_name(name: str) -> None:
    if not is_own(name) and name not in decoder_names():
        raise HilbciError(f"Unknown decoder '{name}'. {suggest(name, decoder_names())}")


def name_of(choice: DecoderChoice) -> str:
    return Maker.of(choice).name


def own_recipe(choice: DecoderChoice | None) -> OwnRecipe | None:
    """The recipe for a researcher's decoder that the user has named. None for any other choice."""
    return None if not (choice and is_own(name_of(choice))) else recipe_of(Maker.of(choice))


def own_recipes(*choices: DecoderChoice | None) -> list[OwnRecipe]:
    return [recipe for recipe in map(own_recipe, choices) if recipe]


@dataclass(frozen=True)
class Method:
    """How the user wants a model to be trained.

    `decoder` names a recipe, or is "auto" to choose one that suits the classes. `band` limits the
    decoded frequencies, and `frequencies` maps classes to flicker rates, both in Hz. `prior` is a
    model of other people to start from. `movements` says what each class stands for, as in
    left_hand. `hemisphere` and `left_out` are as in `Focus`.
    """

    decoder: str = AUTO
    length: float | None = None  # of the window, in seconds; None takes what the trials allow
    band: Band | None = None
    clean: Sequence[str] = ()  # empty takes the recipe's own
    frequencies: Mapping[str, float] = field(default_factory=dict)
    prior: Model | None = None
    prior_is_own: bool = False  # it is from this person's earlier visits, and not from others
    named: Sequence[OwnRecipe] = ()  # the researcher's decoders whose code the user lets run
    movements: Mapping[str, str] = field(default_factory=dict)
    hemisphere: Literal["left", "right", ""] = ""
    left_out: tuple[str, ...] = ()

    def recipe(self, classes: Sequence[str]) -> tuple[str, Recipe]:
        """Return the recipe's name and the recipe. Raises HilbciError if the choices conflict."""
        check_decoder_name(self.decoder)
        check_steps(self.clean)
        name = self.decoder
        if name == AUTO:
            name = self._best_for(classes)
        recipe = self._own_recipe() if is_own(name) else load_recipe(name)
        if recipe.needs_frequencies and not self.frequencies:
            raise HilbciError(
                f"The decoder '{name}' needs each target's flicker rate. Give --frequencies "
                "a=13,b=17, or in a paradigm cues.NAME.frequency."
            )
        if self.prior and not (recipe.takes_prior and self.prior.recipe.takes_prior):
            raise HilbciError(
                f"A prior needs the imagery decoder 'riemann' or '{TUNED}' (or 'auto') on both "
                f"sides, not '{name}' with a '{self.prior.decoder}' prior. Change one, or leave "
                "out --prior."
            )
        if self.hemisphere and not recipe.is_focused:
            raise HilbciError(
                f"The decoder '{name}' cannot keep to one hemisphere. Use --decoder {TUNED}, or "
                "leave out decoder.hemisphere."
            )
        return name, recipe

    def _best_for(self, classes: Sequence[str]) -> str:
        cued = set(classes) - {REST}
        if set(classes) == {TARGET, OTHER}:
            return EVOKED
        if self.frequencies:
            return "hybrid" if cued <= set(CUE_CLASSES.values()) else "ssvep"
        has_open = any("open" in label for label in cued)
        has_closed = any("closed" in label for label in cued)
        if len(cued) == 2 and has_open and has_closed:
            return "eye-state"
        parts = {self._movement_of(label).rpartition("_")[2] for label in cued}
        is_imagery = parts <= {*JOINT_SPANS, "feet", "tongue"}
        # It is against rest that a picture can pass for imagery.
        return TUNED if is_imagery and REST in classes else "riemann"

    def _movement_of(self, label: str) -> str:
        """Where nothing says what a class stands for, its name may."""
        return self.movements.get(label, f"{label}_hand" if label in OTHER_SIDE else label)

    def _focus(self, classes: Sequence[str]) -> Focus:
        arms = {}
        for label in classes:
            side, _, part = self._movement_of(label).rpartition("_")
            if part in JOINT_SPANS:
                arms[label] = side if side in OTHER_SIDE else ""
        return Focus.model_validate(
            {"arms": arms, "hemisphere": self.hemisphere, "left_out": self.left_out}
        )

    def _own_recipe(self) -> Recipe:
        for recipe in self.named:
            if recipe.name == self.decoder:
                return recipe
        raise unnamed(self.decoder)

    def without_training(self) -> "Method":
        """The method for when there are no training trials: `auto` with flicker becomes `fbcca`."""
        return replace(self, decoder="fbcca") if self.decoder == AUTO and self.frequencies else self

    def check(
        self, classes: Sequence[str], sfreq: float, ch_names: tuple[str, ...], eyes: Sequence[str]
    ) -> None:
        """Raise HilbciError for whatever can be known to fail before there is any signal."""
        _, recipe = self.recipe(classes)
        check_steps_fit(self.clean or recipe.default_cleaning, len(ch_names), eyes)
        task = self.task(recipe, Grid.of(sfreq, self.length or 1.0), ch_names, classes)
        recipe.extractor(task)
        if prior := self.as_prior:
            prior.check_fits(task)

    @property
    def as_prior(self) -> Prior | None:
        """The prior as a recipe takes it."""
        prior = self.prior
        return Prior(prior.task, prior.fitted, self.prior_is_own) if prior else None

    def prior_knows(self, person: str) -> bool:
        """Whether there is a prior, and it was trained on this person."""
        if not self.prior:
            return False
        return any(same_person(person, group) for group in self.prior.origin.groups)

    def check_prior_never_saw(self, recordings: Sequence[Recording]) -> None:
        """Raise HilbciError if the prior was trained on any of these test recordings."""
        if not self.prior:
            return
        for recording in recordings:
            same_signal = fingerprint(recording) in self.prior.trained_on
            if same_signal or self.prior.has_marks_in(as_file(recording)):
                raise HilbciError(
                    f"The prior was trained on {recording.source}, which would flatter any score "
                    "on it. Train the prior without this person."
                )

    def task(
        self, recipe: Recipe, grid: Grid, ch_names: tuple[str, ...], classes: Sequence[str]
    ) -> Task:
        """Build the task, with the recipe's bands cut to the user's band and the sampling rate.

        Raises HilbciError if a flicker is too fast for the signal, or no usable band is left.
        """
        top = _USABLE_SHARE * grid.sfreq
        for label, hz in self.frequencies.items():
            if hz >= top:
                raise HilbciError(
                    f"{label}={hz:g} Hz is too fast for a signal of {grid.sfreq:g} Hz."
                )
        frequencies: Mapping[str, float] = {}
        if recipe.needs_frequencies or recipe.takes_frequencies:
            frequencies = self.frequencies
        focus = self._focus(classes) if recipe.is_focused else Focus()
        task = Task(grid, ch_names, tuple(classes), (), frequencies, focus)
        own = recipe.bands(task)
        # A lone band is replaced by the user's; a bank is cut down to it.
        low, high = self.band or (0.0, top)
        if self.band and len(own) == 1:
            own = (self.band,)
        # If none of the recipe's bands is left, the whole allowed range is tried as one band.
        for bank in (own, [(low, high)]):
            clipped = [(max(a, low), min(b, high, top)) for a, b in bank]
            usable = [band for band in clipped if band[1] - band[0] >= _MIN_BAND_HZ]
            if usable:
                return replace(task, bands=tuple(dict.fromkeys(usable)))
        raise HilbciError(
            f"The band {low:g}:{high:g} has under {_MIN_BAND_HZ:g} Hz below {top:g} Hz. Widen it."
        )
