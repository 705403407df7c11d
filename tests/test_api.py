"""The names that `import hilbci` offers."""

import re
import tomllib

import hilbci
from support.environment import ROOT


def test_the_reference_lists_the_public_api_and_nothing_else():
    listed = re.findall(r"::: hilbci\.(\w+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.M)
    assert {*listed, "__version__"} == set(hilbci.__all__)
    assert all(getattr(hilbci, name).__doc__ for name in listed)


def test_no_name_of_the_first_release_has_gone():
    for_plugins = {"Actuator", "ActuatorSettings", "ActuatorState", "Command", "Limits"}
    assert {*for_plugins, "HilbciError", "read_raw", "read_recording"} < set(hilbci.__all__)


def test_the_citation_has_the_version_and_the_licence():
    citation = (ROOT / "CITATION.cff").read_text("utf-8")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert f"version: {hilbci.__version__}\nlicense: {project['license']}\n" in citation
