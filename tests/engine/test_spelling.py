"""Letters, the text that they write, and their files."""

import numpy as np
import pytest

from hilbci.config.languages import LANGUAGES, alphabet_file
from hilbci.core.errors import HilbciError
from hilbci.engine.spelling import choices_for, written
from hilbci.session.setup.speller import read_alphabet
from support.sessions import sets

SENTENCES = {
    "en": "WATER AT 10?",
    "de": "MIR IST ÜBEL.",
    "es": "MAÑANA",
    "ko": "닭이 없어요 물 주세요",
    "th": "ขอน้ำหน่อย",
}


@pytest.mark.parametrize("code", LANGUAGES)
def test_each_language_can_write_a_sentence(code):
    letters = read_alphabet(alphabet_file(code))
    assert written(choices_for(SENTENCES[code].lower(), letters), ()) == SENTENCES[code]


def test_any_korean_syllables_come_back_from_their_letters():
    letters = read_alphabet(alphabet_file("ko"))
    rng = np.random.default_rng(0)
    for _ in range(300):
        text = "".join(map(chr, rng.integers(0xAC00, 0xD7A4, 4)))
        assert written(choices_for(text, letters), ()) == text


def test_delete_takes_back_one_choice_and_undecided_writes_nothing():
    answers = ["delete", "H", "X", "undecided", "delete", "I", "phrase_1", "phrase_2", "delete"]
    assert written(answers, ["I am cold", "rest"]) == "HI I am cold "


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_alphabet_is_read_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "own.txt").write_bytes("A\u00a0E\u0301\t=\r\n\r\nA ,".encode(encoding))
    assert read_alphabet(tmp_path / "own.txt") == ("A", "É", "=", ",")


@pytest.mark.parametrize(("text", "cause"), [("ABC", "not one letter"), (" \n", "no letters")])
def test_a_bad_alphabet_is_refused(tmp_path, text, cause):
    (tmp_path / "own.txt").write_text(text)
    with pytest.raises(HilbciError, match=cause):
        read_alphabet(tmp_path / "own.txt")


@pytest.mark.parametrize(
    ("paradigm", "setting", "cause"),
    [
        ("speller", "speller.copy=Ω", "not among the letters"),
        ("speller", "speller.phrases=Space", "a label of its own"),
        ("speller", "cues.target.odds=0.5", "add up to 1"),
        ("speller", "stimuli.duration=0.3", "shorter than stimuli.interval"),
        ("speller", "call.enabled=true", "A call needs a scan"),
        ("choose", "speller.copy=A", "needs a speller"),
        ("oddball", "feedback.trials=3", "Set feedback.trials to 0"),
        ("oddball", "phases.listen.sound=none", "No stimulus would be noticed"),
    ],
)
def test_a_setting_that_cannot_work_is_refused(refusal, paradigm, setting, cause):
    assert cause in refusal("paradigm", paradigm, "--describe", *sets(setting))
