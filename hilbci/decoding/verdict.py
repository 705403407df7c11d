"""A model's cross-validation in plain words."""

from hilbci.decoding.model import Model
from hilbci.decoding.scores import Score


def describe(score: Score) -> str:
    verdict = "above chance" if score.above_chance else "no better than chance"
    return (
        f"{' / '.join(score.classes)}: {score.accuracy:.0%} correct, {verdict} "
        f"(guessing can reach {score.chance_limit:.0%})"
    )


def verdict_lines(model: Model) -> list[str]:
    if model.validation is None:
        return ["There are too few trials to cross-validate, so this model moves no robot."]
    overall = model.validation.overall
    how = "Cross-validated on unseen people," if model.validation.by_person else "Cross-validated"
    parts = model.validation.against_rest.values()
    others = [score for score in parts if set(score.classes) != set(overall.classes)]
    return [f"{how} {describe(overall)}.", *(f"  {describe(s)}." for s in others)]
