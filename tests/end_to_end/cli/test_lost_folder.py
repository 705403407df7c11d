"""A session's summary reaches the operator even if its drive has gone."""

import shutil

from hilbci.session import run
from support.sessions import FAST, NO_WAITS, sets


def test_a_fault_is_summed_up_although_the_folder_has_gone(cli, visit, monkeypatch):
    run_session = run.run_session

    def unplugged(request, operator):
        folder, outcome = run_session(request, operator)
        shutil.rmtree(folder)
        return folder, outcome

    monkeypatch.setattr(run, "run_session", unplugged)
    session = ("paradigm", "rehab_hand", "--device", "simulated", "--model", visit.folder)
    result = cli(*session, "--seed", 2, *FAST, *sets(*NO_WAITS, "rehab_sim.resists_at=40"))
    assert result.code == 3
    assert result.json["status"] == "fault"
