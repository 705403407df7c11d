"""Every setting that a user can change says what it means, and every number has a unit."""

import runpy
from importlib import import_module
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel, Field

from hilbci.actuators.connect import actuator_class
from hilbci.config.catalog import builtin_files, load_plugin, plugin_names
from hilbci.config.descriptions import DescribedSetting, described
from hilbci.config.overrides import flattened
from hilbci.config.settings import Settings
from hilbci.devices.profiles import load_profile
from hilbci.engine.paradigm import load_paradigm
from support.sessions import sets


def types_within(annotation):
    """The type itself and all that it is made of, such as float in `tuple[float, ...] | None`."""
    yield annotation
    for argument in get_args(annotation):
        yield from types_within(argument)


def omissions(schema):
    """What the fields of a class and of its sections lack.

    It goes by the declared types, so a number whose default is None needs a unit too.
    """
    for name, field in schema.model_fields.items():
        types = [each for each in types_within(field.annotation) if isinstance(each, type)]
        sections = [each for each in types if issubclass(each, BaseModel)]
        for section in sections:
            yield from omissions(section)
        if sections:
            continue
        if not field.description:
            yield f"{schema.__name__}.{name} has no description"
        unit = (field.json_schema_extra or {}).get("unit")
        if (int in types or float in types) and not unit:
            yield f"{schema.__name__}.{name} has no unit"


def check_settings(settings):
    assert list(omissions(type(settings))) == []
    found = described(settings, "prefix")
    values = [(key, setting.value) for key, setting in found.items()]
    assert values == list(flattened(settings, "prefix").items())
    assert [key for key, setting in found.items() if not setting.description] == []


@pytest.mark.parametrize("name", builtin_files("paradigms"))
def test_a_paradigm_describes_every_setting(name):
    check_settings(load_paradigm(builtin_files("paradigms")[name]))


@pytest.mark.parametrize("name", builtin_files("devices"))
def test_a_device_profile_describes_every_setting(name):
    check_settings(load_profile(name).settings)


@pytest.mark.parametrize("name", plugin_names("devices"))
def test_a_device_driver_describes_every_setting(name):
    assert list(omissions(load_plugin("devices", name).schema)) == []


@pytest.mark.parametrize("name", plugin_names("actuators"))
def test_an_actuator_describes_every_setting(name):
    check_settings(actuator_class(name).schema())


@pytest.mark.parametrize("module", ["arduino_arm", "boards", "dobot", "gnautilus", "rehab_serial"])
def test_an_emulator_describes_every_setting(module):
    members = vars(import_module(f"hilbci.emulators.{module}")).values()
    schemas = [each for each in members if isinstance(each, type) and issubclass(each, Settings)]
    assert schemas
    for schema in schemas:
        assert list(omissions(schema)) == []


def test_the_plain_fields_of_a_plugin_are_listed_with_what_they_have():
    class Plain(BaseModel):
        gain: float = 2.0
        pins: dict[str, int] = Field({"red": 3}, description="Each lamp's pin.")
        mode: str = Field("fast", json_schema_extra=lambda schema: None)

    assert described(Plain(), "lamp") == {
        "lamp.gain": DescribedSetting(2.0, "", ""),
        "lamp.pins.red": DescribedSetting(3, "", "Each lamp's pin."),
        "lamp.mode": DescribedSetting("fast", "", ""),
    }


def test_describe_gives_the_settings_as_they_would_be_used(cli):
    changes = ["--set", "phases.rest.duration=5", "--set", "device.skill=0.25"]
    found = cli("paradigm", "rehab_hand", "--describe", "--device", "simulated", *changes).json
    settings = found["settings"]
    assert settings["phases.rest.duration"] == {
        "value": 5,
        "unit": "s",
        "description": "How long the phase lasts, before any jitter is added.",
    }
    assert settings["device.skill"]["value"] == 0.25
    assert "rehab_sim.left_hand.max_angle" in settings
    assert not Path("recordings").exists()


def test_describe_gives_the_timeline_even_if_the_device_is_unknown(cli):
    found = cli("paradigm", "rehab_hand", "--describe", "--device", "nonesuch").json
    assert found["steps"]
    assert not any(key.startswith("device.") for key in found["settings"])


def test_the_manual_has_every_setting_as_the_code_describes_it():
    docs = Path(__file__).parents[2] / "docs"
    page = runpy.run_path(str(docs / "make_settings.py"))["page"]()
    written = (docs / "settings.md").read_text(encoding="utf-8")
    assert written == page, "Run python docs/make_settings.py."


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (sets("decoder.name=reimann"), "Did you mean 'riemann'?"),
        (sets("decoder.band=8-30"), "Did you mean 8:30?"),
        (sets("rehab_sim.left_hand.max_angel=3"), "Did you mean 'rehab_sim.left_hand.max_angle'?"),
        (sets("dobot.speed=9999"), "dobot.speed"),
        (["--actuator", "dobbot"], "Did you mean 'dobot'?"),
        (["--device", "simulated", *sets("device.skil=1")], "Did you mean 'device.skill'?"),
        (sets("xyzzy=1"), "--describe --device D` lists the settings"),
    ],
)
def test_describe_refuses_a_slip_in_few_words(refusal, arguments, words):
    message = refusal("paradigm", "rehab_hand", "--describe", *arguments)
    assert (words in message, len(message) < 200) == (True, True)


def test_a_device_s_name_with_a_dot_is_taken_for_a_slip(refusal):
    assert "Did you mean 'gnautilus'?" in refusal("check", "--device", "g.nautilus")
    assert "There is no file muse.csv" in refusal("check", "--device", "muse.csv")
