"""Decoding an array in one piece."""

from hilbci.decoding.decoder import Decoder


def decode(model, eeg):
    return Decoder(model, range(eeg.shape[1]), continued=True).push(eeg)
