"""An amplifier that is not hilbci's emulator: a plain LSL outlet, fed in real time."""

import threading
import time
import weakref
from contextlib import contextmanager

import numpy as np

from hilbci.transport.liblsl import load_pylsl

SFREQ = 250
HEADSET_LABELS = ("CZ", *map(str, range(2, 33)))
_BLOCK = 8


def noise(channels):
    rng = np.random.default_rng(0)
    return lambda first, count: rng.normal(0, 10, (count, channels))


def housekeeping(first, count):
    """A g.Nautilus's accelerometer, counter, link quality, battery, inputs and validity."""
    values = np.tile([0.1, -0.2, 0.97, 0, 100, 87.5, 0, 1], (count, 1))
    values[:, :3] += np.random.default_rng(first).normal(0, 0.01, (count, 3))
    values[:, 3] = first + np.arange(count)
    return values


@contextmanager
def outlet_of(*description, **options):
    """An outlet that ends with the block, though a traceback may keep the test's variables."""
    pylsl = load_pylsl()
    outlets = [pylsl.StreamOutlet(pylsl.StreamInfo(*description), **options)]
    try:
        yield weakref.proxy(outlets[0])
    finally:
        outlets.clear()


@contextmanager
def streaming(labels, read=None, kind="EEG"):
    """`read(first, count)` gives the samples. With only blank labels, nothing is described."""
    pylsl = load_pylsl()
    read = read or noise(len(labels))
    info = pylsl.StreamInfo("NP-1", kind, len(labels), SFREQ, "float32", "NP-1")
    if any(labels):
        info.set_channel_labels(list(labels))
        info.set_channel_types(kind)
        info.set_channel_units("uV")
    outlet = pylsl.StreamOutlet(info)
    done = threading.Event()

    def push():
        began = time.perf_counter()
        sent = 0
        while not done.wait(max(0, began + (sent + _BLOCK) / SFREQ - time.perf_counter())):
            outlet.push_chunk(np.ascontiguousarray(read(sent, _BLOCK), np.float32))
            sent += _BLOCK

    thread = threading.Thread(target=push)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        # A traceback that is kept would otherwise keep the stream in sight of later tests.
        outlet = None
