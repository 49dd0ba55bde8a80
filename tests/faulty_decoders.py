"""Decoders with bugs. They are in a module of their own so that workers can import them."""

import os
import sys

import numpy as np
import sinter


class Faulty(sinter.Decoder, sinter.CompiledDecoder):
    """Raises an exception on detection events, though not in the process that made it if `afar`."""

    def __init__(self, exception=ValueError, afar=False):
        self.exception, self.spared = exception, os.getpid() if afar else None

    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        if bit_packed_detection_event_data.any() and os.getpid() != self.spared:
            raise self.exception("a bug of mine")
        return np.zeros((len(bit_packed_detection_event_data), 1), np.uint8)


class Unpicklable(Exception):
    def __reduce__(self):
        raise TypeError("this exception cannot travel")


class OnlyHere(Faulty):
    """Cannot be loaded in another process, like one whose module the workers lack."""

    def __setstate__(self, state):
        if state["spared"] != os.getpid():
            raise ModuleNotFoundError("No module named 'mine'")
        vars(self).update(state)


def decoders():
    return {"mine": Faulty()}


def broken_factory():
    return sys.no_such_attribute


def options(decoder):
    return {"decoder": "mine", "custom_decoders": {"mine": decoder}}


# What a report of Faulty's exception holds after the exception's type.
REPORT = r": a bug of mine\n.*faulty_decoders\.py\", line \d+, in decode_shots_bit_packed"
