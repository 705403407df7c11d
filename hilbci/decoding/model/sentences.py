"""A model's cross-validation in plain words."""

from hilbci.decoding.guard.spectra import breadth_of
from hilbci.decoding.model.model import Model, Proof, Validation
from hilbci.decoding.scores import Score


def describe(score: Score) -> str:
    """As in "left / right: 85% correct, above chance (guessing can reach 70%)"."""
    verdict = "above chance" if score.above_chance else "no better than chance"
    return (
        f"{' / '.join(score.classes)}: {score.accuracy:.0%} correct, {verdict} "
        f"(guessing can reach {score.chance_limit:.0%})"
    )


def describe_proof(proof: Proof) -> str:
    """As in "In 20 attempts, the signal differed clearly from rest"."""
    other = {"rest": "rest", "watching": "just watching"}[proof.against]
    if proof.shown:
        return f"In {proof.attempts} attempts, the signal differed clearly from {other}"
    return f"In {proof.attempts} attempts, the signal did not differ clearly from {other}"


def proof_lines(model: Model) -> list[str]:
    """The release test's result and the source of control, where the model has them."""
    return [] if model.proof is None else [f"{describe_proof(model.proof)}.", *model.source_lines]


def telling_scores(validation: Validation) -> list[Score]:
    """The overall score, then each cue against rest. With one cue, those two are the same."""
    overall = validation.overall
    parts = validation.against_rest.values()
    return [overall, *(score for score in parts if set(score.classes) != set(overall.classes))]


def verdict_lines(model: Model) -> list[str]:
    """The lines that tell the user how the model did in cross-validation."""
    if model.validation is None:
        return ["There are too few trials to cross-validate, so this model moves no robot."]
    overall, *others = telling_scores(model.validation)
    how = "Cross-validated on unseen people," if model.validation.by_person else "Cross-validated"
    lines = [f"{how} {describe(overall)}."]
    lines += [f"  {describe(score)}." for score in others]
    return lines


def blind_spots(model: Model) -> list[str]:
    """What the guard cannot look for, since a filter has taken it out of the signal."""
    if model.baseline is None:
        return []
    breadth = breadth_of(model.baseline.levels.numpy())
    lacking = [what for what, has in zip(("the eyes", "muscles"), breadth, strict=True) if not has]
    if not lacking:
        return []
    return [
        f"The signal has been filtered, so the guard cannot tell whether {' or '.join(lacking)} "
        "follow the cue. If you can, record without that filter."
    ]


def confound_warnings(model: Model) -> list[str]:
    """One warning for each muscle or eye confound that the decoder could be reading."""
    return [
        f"{confound.finding}, so this model moves nothing unless "
        f"safety.allow_{confound.cause} is set. {confound.remedy}."
        for confound in model.confounds
        if confound.decodable
    ]
