"""Recordings from BrainFlow's own writer."""

from importlib import resources

from brainflow import data_filter


def write_with_brainflow(data, name):
    # As in hilbci's own loader, this keeps BrainFlow from needing pkg_resources.
    data_filter.files = lambda _: resources.files("brainflow")
    data_filter.DataFilter.write_file(data, name, "w")
