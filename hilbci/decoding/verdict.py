"""A model's cross-validation in plain words."""

from hilbci.decoding.model import Model, Validation
from hilbci.decoding.scores import Score


def describe(score: Score) -> str:
    verdict = "above chance" if score.above_chance else "no better than chance"
    return (
        f"{' / '.join(score.classes)}: {score.accuracy:.0%} correct, {verdict} "
        f"(guessing can reach {score.chance_limit:.0%})"
    )


def telling_scores(validation: Validation) -> list[Score]:
    """The overall score, then each cue against rest. With one cue, those two are the same."""
    overall = validation.overall
    parts = validation.against_rest.values()
    return [overall, *(score for score in parts if set(score.classes) != set(overall.classes))]


def verdict_lines(model: Model) -> list[str]:
    if model.validation is None:
        return ["There are too few trials to cross-validate, so this model moves no robot."]
    overall, *others = telling_scores(model.validation)
    how = "Cross-validated on unseen people," if model.validation.by_person else "Cross-validated"
    return [f"{how} {describe(overall)}.", *(f"  {describe(s)}." for s in others)]


def confound_warnings(model: Model) -> list[str]:
    return [
        f"{confound.finding}, so this model moves nothing unless safety.allow_{confound.cause} "
        f"is set. {confound.remedy}."
        for confound in model.confounds
        if confound.decodable
    ]
