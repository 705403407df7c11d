"""The names that `import hilbci` offers."""

import hilbci


def test_the_public_api():
    for_plugins = {"Actuator", "ActuatorSettings", "ActuatorState", "Command", "Limits"}
    assert set(hilbci.__all__) == {
        *for_plugins,
        "HilbciError",
        "__version__",
        "read_raw",
        "read_recording",
    }
    assert all(hasattr(hilbci, name) for name in hilbci.__all__)
