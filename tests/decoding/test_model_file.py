"""A model file that was changed or forged decides, or is refused."""

import json
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hilbci
from hilbci.core.errors import HilbciError
from hilbci.decoding.decoder import decode_recording
from hilbci.decoding.model.file import load_model
from support.stored_session import SAMPLE, WHOLE

JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(10**20), 10**20)
    | st.floats()
    | st.text(max_size=5)
    | st.sampled_from([0, 1, 7, 1e300]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=4,
)


@given(st.sampled_from(sorted((SAMPLE / "models").iterdir())), st.data())
def test_a_model_with_any_value_changed_decides_or_is_refused(file, draws):
    values = json.loads(file.read_text("utf-8"))
    parent, key, child = None, None, values
    while (
        isinstance(child, dict | list)
        and child
        and (parent is None or draws.draw(st.integers(0, 4)))
    ):
        parent = child
        key = draws.draw(
            st.sampled_from(list(child) if isinstance(child, dict) else range(len(child)))
        )
        child = parent[key]
    parent[key] = draws.draw(JUNK)
    Path("m.json").write_text(json.dumps(values), "utf-8")
    with suppress(hilbci.HilbciError):
        for decision in decode_recording(load_model(Path("m.json")), WHOLE):
            assert not decision.probabilities or sum(
                decision.probabilities.values()
            ) == pytest.approx(1)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"format": 99}, "Upgrade hilbci"),
        ({"kind": "other"}, "not a whole hilbci model"),
        ({"decoder": "os.system"}, "Unknown decoder"),
        ({"decoder": "os:system"}, "arrays do not fit"),
        ({"window": 10**12}, "do not fit"),
        ({"channels": ["C3"]}, "do not fit"),
        ({"classes": ["rest", "left"]}, "arrays do not fit"),
        ({"arrays": {}}, "arrays do not fit"),
        (
            {"arrays": {"weights": {"shape": [10**9, 10**9], "values": [1.0]}}},
            "do not fit its shape",
        ),
        ({"score_scale": float("nan")}, "score_scale"),
    ],
)
def test_a_forged_model_is_refused(model, change, expected):
    Path("model.json").write_text(json.dumps({**model.model_dump(), **change}), "utf-8")
    with pytest.raises(HilbciError, match=expected):
        load_model(Path("model.json"))
