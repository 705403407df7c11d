"""The languages of the patient's screen. Each but English has a gettext catalogue."""

from collections.abc import Mapping
from functools import cache
from io import StringIO
from pathlib import Path
from string import Formatter

from hilbci.core.errors import HilbciError
from hilbci.core.phrase import Phrase
from hilbci.system.textfile import read_text

LANGUAGES = {"en": "English", "de": "German", "es": "Spanish", "ko": "Korean", "th": "Thai"}
LANGUAGE_NOTE = (
    "The patient's screen is in {}. The translation is machine-made and unreviewed, so check that "
    "the person understands it."
)

_LOCALES = Path(__file__).parent.parent / "locale"
_MAX_BYTES = 1_000_000


def language_name(code: str) -> str:
    return LANGUAGES[code]


def language_or_value_error(text: str) -> str:
    """The code of a language that is given by its code or its English name."""
    for code, name in LANGUAGES.items():
        if text.strip().lower() in (code, name.lower()):
            return code
    choices = ", ".join(f"{code} ({name})" for code, name in LANGUAGES.items())
    raise ValueError(f"is '{text}', but must be one of {choices}")


def check_language(text: str) -> str:
    """The same, but it raises HilbciError."""
    try:
        return language_or_value_error(text)
    except ValueError as error:
        raise HilbciError(f"The language {error}.") from None


def alphabet_file(code: str) -> Path:
    return _LOCALES / "alphabets" / f"{code}.txt"


def catalogue_file(code: str) -> Path:
    return _LOCALES / code / "LC_MESSAGES" / "hilbci.po"


class Translator:
    """Turns English text into one language. Text that its catalogue lacks stays as it is."""

    def __init__(self, code: str = "en") -> None:
        self.messages: Mapping[str, str] = {}
        if code != "en":
            self.messages = read_catalogue(catalogue_file(code))

    def __call__(self, text: str) -> str:
        if not (self.messages and isinstance(text, Phrase)):
            return self.messages.get(text, text)
        values = dict(text.values)
        for name, value in values.items():
            if isinstance(value, str):
                values[name] = self(value)
        return self.messages.get(text.template, text.template).format(**values)


@cache
def read_catalogue(path: Path) -> dict[str, str]:
    """The translations in a .po file. Raises HilbciError, since a clinic may have edited it."""
    from babel.messages.pofile import PoFileError, read_po

    try:
        catalogue = read_po(StringIO(read_text(path, _MAX_BYTES)), abort_invalid=True)
        messages = {str(each.id): str(each.string) for each in catalogue if each.id and each.string}
        for english, translation in messages.items():
            if _fields(translation) != _fields(english):
                raise ValueError(f"'{translation}' needs the same words in braces as '{english}'")
    except (PoFileError, ValueError, LookupError) as error:
        raise HilbciError(f"{path} is no sound catalogue: {error}. Mend it.") from None
    return messages


def _fields(template: str) -> set[tuple[str | None, ...]]:
    return {parts[1:] for parts in Formatter().parse(template) if parts[1] is not None}
