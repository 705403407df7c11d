"""Options that several commands share."""

import secrets
from pathlib import Path
from typing import Annotated

from typer import Option

Json = Annotated[bool, Option("--json", help="Print the result as one JSON object.")]
Device = Annotated[
    str, Option(metavar="NAME|FILE", help="A profile's name or file, or a recording to play.")
]
Subject = Annotated[str, Option(metavar="ID", help="The person's pseudonym.")]
Note = Annotated[str, Option(metavar="TEXT", help="Kept with the session.", show_default=False)]
NoReport = Annotated[bool, Option("--no-report", help="Write no report.html.")]
Channels = Annotated[
    str, Option(metavar="C3,Cz,C4", help="The channels to decode.", show_default=False)
]
Events = Annotated[
    str,
    Option(
        metavar="T1=left,T2=right",
        help="Which events of a recording are which cue.",
        show_default=False,
    ),
]
Sfreq = Annotated[
    float | None, Option(metavar="HZ", help="The sampling rate, where a file or stream lacks it.")
]
Unit = Annotated[
    str, Option(metavar="V|mV|uV|nV", help="What its values really are in.", show_default=False)
]
Stream = Annotated[
    str, Option(metavar="NAME", help="Which of several EEG streams.", show_default=False)
]
EegChannels = Annotated[
    str,
    Option(
        metavar="C3,Cz,C4",
        help="Which channels are EEG, if not as found. In a file, 2=C3 also names one.",
        show_default=False,
    ),
]
EventChannel = Annotated[
    str,
    Option(
        metavar="NAME|none",
        help="Which channel or BIDS column holds the events.",
        show_default=False,
    ),
]
Prior = Annotated[
    Path | None,
    Option(metavar="MODEL", help="A model of other people, to blend with this one's trials."),
]
DECODER_HELP = "A name from `hilbci list`, or your own function, as in mine:make."
Decoder = Annotated[str | None, Option(metavar="NAME", help=DECODER_HELP)]
Out = Annotated[Path, Option(metavar="FOLDER", help="Where subjects' folders are kept.")]
Headless = Annotated[bool, Option("--headless", help="Run without a window.")]
Fullscreen = Annotated[bool, Option("--fullscreen", help="Fill the monitor.")]
Monitor = Annotated[int | None, Option(metavar="N", help="The patient's monitor, counted from 1.")]
Speed = Annotated[str, Option(metavar="N|max", help="Run a simulation or a recording faster.")]
Seed = Annotated[
    int | None, Option(metavar="N", min=0, help="Makes the cues and a simulation repeat.")
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a setting, as in side=left. Repeatable."),
]


def seed_or_new(seed: int | None) -> int:
    return secrets.randbelow(2**31) if seed is None else seed


def names(text: str) -> list[str]:
    """The parts of a list that is written with commas, as in C3,Cz,C4."""
    return [part.strip() for part in text.split(",") if part.strip()]
