"""The installed decoders, and the flicker frequencies that some of them need."""

from hilbci.config.catalog import load_plugin, plugin_names
from support.synthetic import RATES

RECIPES = plugin_names("decoders")


def rates_for(decoder):
    return RATES if load_plugin("decoders", decoder).needs_frequencies else {}
