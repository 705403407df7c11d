"""What the commands share: the list of what is installed, output folders and --json."""

from pathlib import Path

from support.sessions import FAST, sets


def test_list_names_what_is_installed(cli):
    found = cli("list").json
    assert "rehab_hand" in found["paradigms"]
    assert {"gnautilus", "simulated"} <= set(found["devices"])
    assert {"csp", "fbcsp", "csp-svm", "fbcsp-svm"} <= set(found["decoders"])


def test_an_unwritable_output_is_refused(refusal):
    Path("taken").write_text("", "utf-8")
    assert "Cannot write to taken" in refusal("demo", *FAST, "--out", "taken", *sets("side=left"))


def test_an_unknown_flag_still_gives_one_json_object(cli):
    result = cli("demo", "--headles")
    assert (result.code, list(result.json), "--headless" in result.err) == (2, ["error"], True)
