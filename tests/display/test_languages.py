"""The catalogues have every text that a patient's screen can show."""

import ast
import re

import pytest

from hilbci.config.catalog import builtin_files
from hilbci.config.languages import LANGUAGES, Translator, catalogue_file, read_catalogue
from hilbci.core.errors import HilbciError
from hilbci.core.flicker import WARNING
from hilbci.core.phrase import joined, phrase
from hilbci.engine.paradigm import load_paradigm
from hilbci.session.safety.wording import Wording
from hilbci.session.setup.patient_window import texts_of
from support.environment import ROOT

TRANSLATED = [code for code in LANGUAGES if code != "en"]
# In these files, a text that begins with a capital or a bracket is for the screen.
SCREEN_SOURCES = (
    "engine/scenes.py",
    "session/view.py",
    "session/transcript.py",
    "session/presenter.py",
    "display/painter.py",
    "display/feedback.py",
    "display/games.py",
    "display/options.py",
    "display/steering.py",
)


def sentences_in(source):
    tree = ast.parse((ROOT / "hilbci" / source).read_text("utf-8"))
    docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    constants = [node for node in ast.walk(tree) if isinstance(node, ast.Constant)]
    values = [node.value for node in constants if id(node) not in docstrings]
    texts = [value for value in values if isinstance(value, str)]
    return {text for text in texts if re.match(r"[A-Z({]", text)}


@pytest.mark.parametrize("code", TRANSLATED)
def test_no_text_is_missing(code):
    wanted = {*WARNING}
    for path in builtin_files("paradigms").values():
        paradigm = load_paradigm(path)
        words = Wording(paradigm, can_calibrate=True).words
        wanted.update(texts_of(paradigm), (words.to_the_person, words.instructions))
    for source in SCREEN_SOURCES:
        wanted.update(sentences_in(source) - {"Sound", "Question "})
    messages = Translator(code).messages
    assert wanted - {""} - messages.keys() == set()
    assert messages.keys() == Translator("de").messages.keys()
    assert "machine-made, unreviewed" in catalogue_file(code).read_text("utf-8")


@pytest.mark.parametrize("code", TRANSLATED)
def test_answers_and_sides_stay_apart(code):
    words = ("YES", "NO", "Undecided", "Left", "Right", "Up", "Down", "Left hand", "Right hand")
    assert len(set(map(Translator(code), words))) == len(words)


@pytest.mark.parametrize(
    ("code", "left", "right"),
    [
        ("de", "link", "recht"),
        ("es", "izquierd", "derech"),
        ("ko", "왼", "오른"),
        ("th", "ซ้าย", "ขวา"),
    ],
)
def test_every_text_names_the_same_side_as_its_english(code, left, right):
    for english, translation in Translator(code).messages.items():
        words = re.findall(r"\w+", english.lower())
        if not english.startswith(("Self-paced", "{joint} has no range")):
            found = (left in translation.lower(), right in translation.lower())
            assert found == ("left" in words, "right" in words), english


def test_values_are_translated_and_a_user_s_braces_stay_text():
    text = joined(" ", phrase("Read as: {answer}", answer="YES"), "{own} words")
    assert text == "Read as: YES {own} words"
    assert Translator("de")(text) == "Erkannt: JA {own} words"


@pytest.mark.parametrize("entry", ['msgid "{a}"\nmsgstr "{a.b}"', 'msgid "a"\nmsgstr "{"', "a b"])
def test_a_catalogue_that_was_edited_badly_is_refused(tmp_path, entry):
    (tmp_path / "a.po").write_text(entry, "utf-8")
    with pytest.raises(HilbciError, match="no sound catalogue"):
        read_catalogue(tmp_path / "a.po")
