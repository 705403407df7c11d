"""A course of therapy for two patients, and what must hold in every session of it."""

from hilbci.patients.visits import session_folders
from hilbci.recording.stored import read_session
from support.sessions import stored_entries

# Each patient's one joint, with its highest angle and speed.
LIMITS = {"P01": ("left_hand", 30, 20), "P02": ("right_hand", 55, 45)}
SMALL_CAP = "device.channels=C3,Cz,C4"


def commands_of(folder):
    return stored_entries(read_session(folder), "command")


def assert_within_limits(subject_folder):
    """Returns how many commands there were."""
    joint, highest, speed = LIMITS[subject_folder.name]
    commands = [each for folder in session_folders(subject_folder) for each in commands_of(folder)]
    for command in commands:
        assert list(command["targets"]) == [joint]
        assert 0 <= command["targets"][joint] <= highest
        assert command["speed"] == speed
    return len(commands)


def trial_numbers(folders, stage):
    trials = [
        trial for folder in folders for trial in stored_entries(read_session(folder), "trial")
    ]
    return [t["trial"] for t in trials if t["stage"] == stage and t["outcome"] != "void"]
