"""The one place where a paradigm's `control` and `mode` choose a way of acting."""

from hilbci.engine.paradigm import Paradigm
from hilbci.session.control.answer import AnswerControl
from hilbci.session.control.base import Control
from hilbci.session.control.cued import CuedControl
from hilbci.session.control.scan import ScanControl
from hilbci.session.control.self_paced import SelfPacedControl
from hilbci.session.control.switch import SwitchControl

# By control and mode. The paradigm's rules refuse every other pair.
_CONTROLS: dict[tuple[str, str], type[Control]] = {
    ("cued", "cued"): CuedControl,
    ("cued", "self_paced"): SelfPacedControl,
    ("switch", "cued"): SwitchControl,
    ("answer", "cued"): AnswerControl,
    ("scan", "cued"): ScanControl,
}


def control_class(paradigm: Paradigm) -> type[Control]:
    """The set-up asks the class what it needs, and the session makes one of it."""
    return _CONTROLS[paradigm.control, paradigm.mode]
