"""The installed decoders, and the flicker frequencies that some of them need."""

from hilbci.config.catalog import load_plugin, plugin_names
from support.synthetic import RATES

# Those that read a period of imagery or gaze. test_evoked.py has the one for single stimuli.
RECIPES = [
    name for name in plugin_names("decoders") if not load_plugin("decoders", name).follows_stimuli
]


def rates_for(decoder):
    return RATES if load_plugin("decoders", decoder).needs_frequencies else {}
