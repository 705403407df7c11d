"""Text for the patient's screen that has values in it, and can still be translated."""

from collections.abc import Mapping


class Phrase(str):
    """It is the English text, and remembers what that was made from."""

    template: str
    values: Mapping[str, object]


def phrase(template: str, **values: object) -> Phrase:
    """Fill in a message of the catalogues, such as "Question {count}".

    A value that is text is translated too, if the catalogue has it.
    """
    text = Phrase(template.format(**values))
    text.template = template
    text.values = values
    return text


def joined(separator: str, *parts: str) -> Phrase:
    """The parts that are not empty, each of which is translated by itself."""
    values = {f"part{index}": part for index, part in enumerate(parts) if part}
    return phrase(separator.join(f"{{{name}}}" for name in values), **values)
