"""The panel in which a patient is chosen, and then their session."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QFileDialog,
    QFormLayout,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from hilbci.actuators.connect import actuator_class
from hilbci.actuators.patient_limits import PULSED
from hilbci.config.catalog import builtin_files, device_plugins, find_file, plugin_names
from hilbci.config.descriptions import DescribedSetting, described
from hilbci.config.overrides import apply_overrides, parse_overrides
from hilbci.console.fields import Choice, NumberBox
from hilbci.console.patient_list import PatientList
from hilbci.console.patient_panel import PatientPanel
from hilbci.console.saved import Saved
from hilbci.console.settings_table import SettingsTable
from hilbci.core.errors import HilbciError
from hilbci.devices.profiles import load_profile
from hilbci.engine.paradigm import Paradigm, load_paradigm
from hilbci.patients.file import PRESCRIBED, Patient
from hilbci.patients.kinds import is_wider, limit_key, limits_of, part_of
from hilbci.patients.records import cap_name, with_prescription
from hilbci.patients.subject import NOBODY, Subject
from hilbci.session.setup.patient_settings import (
    prescribed,
    todays_paradigm,
    todays_visit,
    trains_a_side,
)
from hilbci.session.setup.starting_point import actuators_in_use
from hilbci.session.setup.study import study_of

_RATE = "safety.false_movement_rate"
_CHANNELS = "device.channels"
_LANGUAGE = "display.language"
# The settings that are changed most often head the table.
_FIRST = ("mode", "calibration.trials", "feedback.trials", "display.fullscreen", "display.monitor")


class Setup(QWidget):
    """Nothing else can be set until there is a patient.

    `problem` carries a message for the operator, such as a paradigm that cannot be read, and
    `patient_changed` says that another patient, or nobody, is now chosen.
    """

    problem = Signal(str)
    patient_changed = Signal()

    def __init__(self, out: Path) -> None:
        """`out` is the folder of subjects."""
        super().__init__()
        self.subject = PatientList(out)
        self.patient = PatientPanel()
        self.save = QPushButton("Save the patient's file")
        self.progress = QPushButton("Progress report")
        self.device = _choice([*builtin_files("devices"), *device_plugins()])
        self.channels = QLineEdit(placeholderText="Empty: the profile's own")
        self.paradigm = _choice(builtin_files("paradigms"))
        self.rate = NumberBox(0.1, 30, " % of rests")
        self.model = QLineEdit(placeholderText="Empty: calibrate first")
        self.today = QLabel(textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        self.prescribe = QPushButton("Prescribe this")
        self.actuators = {name: QCheckBox(name) for name in plugin_names("actuators")}
        self.advanced = QPushButton("Advanced")
        self.advanced.setCheckable(True)
        self.patient_window = QCheckBox("Show the patient's window")
        self.search = QLineEdit(placeholderText="Find a setting", clearButtonEnabled=True)
        self.table = SettingsTable()
        self.folder: Path | None = None  # of the patient who is chosen
        self._out = out
        self._cap = ""  # the device that the channel names are for
        self._unclaimed: dict[str, str] = {}  # a saved set-up's settings, until there is a patient
        self._own_rate = 0.0  # the paradigm's, in percent
        self._below_patient = QWidget()
        self._advanced_part = QWidget(visible=False)
        self._form = QFormLayout(self._below_patient)
        self._lay_out()
        self._connect()
        self.restore(Saved(format=1))

    def saved(self) -> Saved:
        """What the panel holds now, without what the patient's file keeps."""
        return Saved(
            format=1,
            subject=self.subject.name,
            device=self.device.currentText().strip(),
            paradigm=self.paradigm.currentText().strip(),
            model=self.model.text().strip(),
            actuators=tuple(name for name, box in self.actuators.items() if box.isChecked()),
            window=self.patient_window.isChecked(),
            set=self._changed(),
        )

    def restore(self, saved: Saved) -> None:
        """Fill the panel from a saved set-up. Its limits and side apply to one patient."""
        self.subject.show_name(saved.subject)
        self._open_patient()
        self.device.setCurrentText(saved.device)
        self.paradigm.setCurrentText(saved.paradigm)
        self.model.setText(saved.model)
        self.patient_window.setChecked(saved.window)
        for name, box in self.actuators.items():
            box.setChecked(name in saved.actuators)
        for name in set(saved.actuators) - self.actuators.keys():
            self.problem.emit(f"The actuator '{name}' is not installed.")
        self.table.changed_values = {}
        self.refresh()
        self.rate.setValue(self._own_rate)
        self._unclaimed = dict(saved.set) if self.folder is None else {}
        for key, text in saved.set.items():
            if not self._set_control(key, text):
                self.table.changed_values[key] = text
        self.refresh()

    def take_patient(self) -> None:
        """Turn to the patient who has been picked, and drop the last one's settings."""
        former = self.folder
        if former and former.name == self.subject.name:
            return
        if former:
            self.model.clear()
            changed = self.table.changed_values
            self.table.changed_values = {key: changed[key] for key in filter(_is_room, changed)}
            self.rate.setValue(self._own_rate)
        self._open_patient()
        if self.folder:
            self._take_unclaimed()
        self.refresh()

    def save_prescription(self) -> None:
        """Keep the paradigm, its dose, difficulty and scene. Raises `HilbciError`."""
        if study_of(self._subject()):
            raise HilbciError("This patient's visits follow their study's protocol.")
        changed = {key: value for key, value in self.overrides().items() if key in PRESCRIBED}
        name = self.saved().paradigm
        self.patient.change(lambda patient: with_prescription(patient, name, changed))
        for key in changed:
            self.table.changed_values.pop(key, None)
        self.refresh()

    def save_patient(self) -> None:
        """Write the patient's file, with the cap if that is a real one. Raises `HilbciError`."""
        device = self.saved().device
        details = {}
        if load_profile(device).driver.live:
            details = {"cap": device, "channels": self.channels.text()}
        self.patient.save(details)

    def overrides(self) -> dict[str, object]:
        """The changed settings, as --set would give them. Raises `HilbciError` for a bad list."""
        self.table.finish_editing()
        return parse_overrides(f"{key}={value}" for key, value in self._changed().items())

    def device_overrides(self) -> dict[str, object]:
        """Those of the device alone, with the channel names that are typed here."""
        own = {key: value for key, value in self.overrides().items() if key.startswith("device.")}
        if names := self.channels.text().strip():
            own[_CHANNELS] = names
        return own

    def chosen_paradigm(self) -> Paradigm:
        """With what is prescribed for the patient."""
        path = find_file("paradigms", self.saved().paradigm)
        return apply_overrides(load_paradigm(path), prescribed(path.stem, self._subject()))

    def refresh(self) -> None:
        """List the settings of what is chosen now. Changes to those that remain are kept."""
        try:
            chosen = self.saved()
            paradigm = self.chosen_paradigm()
            values = described(paradigm, "")
            values |= described(load_profile(chosen.device).settings, "device")
            limited: set[str] = set()
            for name in actuators_in_use(paradigm, chosen.actuators):
                defaults = actuator_class(name).schema()
                values |= described(defaults, name)
                limited.update(map(part_of, limits_of(defaults)))
            self._follow_device(chosen.device)
            self.today.setText(todays_visit(self._subject()))
            self._form.setRowVisible(self.today, bool(self.today.text()))
        except HilbciError as error:
            self.problem.emit(str(error))
            return
        self._show_controls(paradigm, limited)
        self._fill_table(values, paradigm)

    def _subject(self) -> Subject:
        return Subject.of(self.folder.name, self.folder) if self.folder else NOBODY

    def _changed(self) -> dict[str, str]:
        changed = dict(self.table.changed_values)
        self.rate.interpretText()
        if self._own_rate and self.rate.value() != self._own_rate:
            changed[_RATE] = f"{self.rate.value() / 100:g}"
        return changed

    def _open_patient(self) -> None:
        name = self.subject.name
        self.folder = None
        self.channels.clear()
        self.patient.open(None)
        if name:
            try:
                self._take_cap(self.patient.open(self._out / name))
                self.folder = self._out / name
                if paradigm := todays_paradigm(self._subject()):
                    self.paradigm.setCurrentText(paradigm)
            except HilbciError as error:
                self.problem.emit(str(error).removeprefix("--subject "))
        self._below_patient.setEnabled(self.folder is not None)
        self.patient_changed.emit()

    def _take_unclaimed(self) -> None:
        """A set-up that names nobody is for the next patient, but never widens their limits."""
        for key, text in self._unclaimed.items():
            limit = limit_key(key)
            with suppress(ValueError):
                is_wider_limit = limit and is_wider(
                    limit, float(text), self.patient.limits[limit].value()
                )
                has_own_side = key == "side" and self.patient.side.currentData()
                if not (is_wider_limit or has_own_side):
                    self._set_control(key, text)
        self._unclaimed = {}

    def _take_cap(self, patient: Patient | None) -> None:
        if patient and patient.cap:
            self._cap = patient.cap
            self.device.setCurrentText(patient.cap)
            self.channels.setText(",".join(patient.channels))

    def _follow_device(self, device: str) -> None:
        """Channel names that were typed for one cap are not another's."""
        if cap_name(device) != self._cap:
            self.channels.clear()
        self._cap = cap_name(device)

    def _show_controls(self, paradigm: Paradigm, limited: set[str]) -> None:
        side = self.patient.side.currentData()
        if side and trains_a_side(paradigm):
            paradigm = paradigm.model_copy(update={"side": side})
        intents = set(map(paradigm.intent, paradigm.choices))
        self.patient.show_parts(limited & {*PULSED, *intents})
        own_rate = 0.0
        if paradigm.judges_trials and paradigm.safety.false_movement_rate:
            own_rate = round(100 * paradigm.safety.false_movement_rate, 3)
        if own_rate != self._own_rate:
            self._own_rate = own_rate
            self.rate.setValue(own_rate)
        self._form.setRowVisible(self.rate, bool(own_rate))

    def _fill_table(self, values: dict[str, DescribedSetting], paradigm: Paradigm) -> None:
        hidden = {"format", "description", _LANGUAGE}
        if load_profile(self.saved().device).driver.live:
            hidden.add(_CHANNELS)
        self._form.setRowVisible(self.channels, _CHANNELS in hidden and _CHANNELS in values)
        if trains_a_side(paradigm):
            hidden.add("side")
        if self._own_rate:
            hidden.add(_RATE)
        keys = [key for key in dict.fromkeys([*_FIRST, *values]) if key not in hidden]
        defaults = {key: values[key] for key in keys if not limit_key(key)}
        changed = self.table.changed_values
        if gone := changed.keys() - defaults.keys():
            self.problem.emit(
                f"These changes do not apply here, and are dropped: {', '.join(sorted(gone))}."
            )
        self.table.changed_values = {key: changed[key] for key in changed if key not in gone}
        self.table.fill(defaults)

    def _set_control(self, key: str, text: str) -> bool:
        """Put a saved setting into its own control, and say whether it has one."""
        panel = self.patient
        limit = limit_key(key)
        with suppress(ValueError, HilbciError):
            if limit:
                panel.limits[limit].setValue(float(text))
            elif key == _RATE and self._own_rate:
                self.rate.setValue(100 * float(text))
            elif key == "side" and trains_a_side(self.chosen_paradigm()):
                panel.side.setCurrentIndex(max(panel.side.findData(text), 0))
            elif key == _CHANNELS and self._form.isRowVisible(self.channels):
                self.channels.setText(text)
            else:
                return False
            return True
        return False

    def _connect(self) -> None:
        self.subject.picked.connect(self.take_patient)
        self.subject.problem.connect(self.problem)
        self.patient.problem.connect(self.problem)
        self.patient.side.activated.connect(self.refresh)
        for box in (self.device, self.paradigm):
            box.activated.connect(self.refresh)
            edit = box.lineEdit()
            if edit:
                edit.editingFinished.connect(self.refresh)
        for check in self.actuators.values():
            check.clicked.connect(self.refresh)
        self.search.textChanged.connect(self.table.show_only)
        self.advanced.toggled.connect(self._advanced_part.setVisible)

    def _lay_out(self) -> None:
        top = QFormLayout()
        top.addRow("Patient", self.subject)
        whole = QVBoxLayout(self)
        whole.addLayout(top)
        whole.addWidget(self._below_patient)
        whole.addStretch()
        form = self._form
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow(self.patient)
        buttons = QHBoxLayout()
        buttons.addWidget(self.save)
        buttons.addWidget(self.prescribe)
        buttons.addWidget(self.progress)
        form.addRow(buttons)
        form.addRow(self.today)
        form.addRow("Cap", self._with_browser(self.device, self.device.setCurrentText))
        form.addRow("Channels", self.channels)
        form.addRow("Paradigm", self._with_browser(self.paradigm, self.paradigm.setCurrentText))
        self.rate.setToolTip(
            "The share of rests in which the robot may move. A higher one makes moving easier."
        )
        self.rate.setPrefix("may move in ")
        form.addRow("Difficulty", self.rate)
        boxes = QGridLayout()
        for index, box in enumerate(self.actuators.values()):
            boxes.addWidget(box, *divmod(index, 3))
        form.addRow("Robot", boxes)
        form.addRow("Model", self._with_browser(self.model, self.model.setText))
        form.addRow(self.advanced)
        form.addRow(self._advanced_part)
        inner = QVBoxLayout(self._advanced_part)
        inner.setContentsMargins(0, 0, 0, 0)
        for widget in (self.patient_window, self.search, self.table):
            inner.addWidget(widget)

    def _with_browser(self, field: QWidget, take: Callable[[str], None]) -> QHBoxLayout:
        def browse() -> None:
            path, _ = QFileDialog.getOpenFileName(self)
            if path:
                take(path)
                self.refresh()

        button = QToolButton()
        row = QHBoxLayout()
        button.setText("File…")
        button.clicked.connect(browse)
        row.addWidget(field, 1)
        row.addWidget(button)
        return row


def _is_room(key: str) -> bool:
    """Whether a setting belongs to the equipment, and so stays for the next patient."""
    if key == _CHANNELS or key in PRESCRIBED:
        return False
    is_connection = key.endswith((".port", ".host", ".baud", ".reply_timeout"))
    return is_connection or key.startswith(("device.", "display.", "trigger.signal"))


def _choice(names: Iterable[str]) -> Choice:
    box = Choice(editable=True)
    box.addItems(list(names))
    return box
