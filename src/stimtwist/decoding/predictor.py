"""Any sinter decoder, set up with an error model, and with its failures put into words."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np
import sinter
import stim

from stimtwist.decoding.names import NamedDecoder
from stimtwist.decoding.user_errors import DecoderError, described
from stimtwist.support.errors import InputError

# PyMatching has no exception type for events that it cannot explain, only this text.
_NO_MATCHING = "No perfect matching could be found"


class Prediction(NamedTuple):
    """For each shot: the packed flips, whether the decoder discards it, and whether it gave up."""

    flips: np.ndarray
    discarded: np.ndarray
    failed: np.ndarray


class _Unexplained(Exception):
    """A built-in matcher met a shot whose detection events no set of its errors explains."""


class Predictor:
    """Predicts observable flips from detection events, both bit-packed."""

    def __init__(self, model: stim.DetectorErrorModel, named: NamedDecoder, source: str) -> None:
        self._model, self._named, self._source = model, named, source
        self._observables = model.num_observables
        self._width = (self._observables + 7) // 8
        self._compiled: sinter.CompiledDecoder | None = None
        if hasattr(named.decoder, "compile_decoder_for_dem"):
            # By sinter's convention, NotImplementedError means that the decoder works on files.
            with self._exceptions_reported(), suppress(NotImplementedError):
                self._compiled = named.decoder.compile_decoder_for_dem(dem=model)
        self.predict(np.zeros((1, (model.num_detectors + 7) // 8), np.uint8))

    @contextmanager
    def _exceptions_reported(self) -> Iterator[None]:
        name = self._named.name
        try:
            yield
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # also sys.exit(), and the panic of a decoder in Rust
            if self._named.is_built_in and isinstance(error, ValueError | ImportError):
                if _NO_MATCHING in str(error):
                    raise _Unexplained from None
                reason = " ".join(str(error).split())
                raise InputError(
                    f"the decoder {name} cannot be used: {reason}", source=self._source
                ) from None
            raise DecoderError(
                f"the decoder {name} raised {described(error)}",
                "Mend the decoder, or name another. It must give a prediction for every shot, even "
                "for detection events that its error model does not explain.",
                source=self._source,
            ) from error

    def _decode(self, events: np.ndarray) -> np.ndarray:
        name, decoder = self._named
        with self._exceptions_reported():
            if self._compiled is not None:
                answer = self._compiled.decode_shots_bit_packed(
                    bit_packed_detection_event_data=events
                )
            else:
                answer = sinter.predict_observables_bit_packed(
                    dem=self._model,
                    dets_bit_packed=events,
                    decoder=name,
                    custom_decoders={name: decoder},
                )
        shape = (len(events), self._width)
        given = f"a {type(answer).__name__}"
        if isinstance(answer, np.ndarray):
            # A boolean is as good as a packed byte only if there is a single observable.
            is_packed = answer.dtype.kind in ("iub" if self._observables < 2 else "iu")
            if is_packed and answer.shape in (shape, (len(events), self._width + 1)):
                return answer
            given = f"an array of {answer.dtype} of shape {answer.shape}"
        raise DecoderError(
            f"The decoder {name} gave {given}, not an array of uint8 of shape {shape}.",
            "It must give one bit-packed row a shot.",
        )

    def predict(self, events: np.ndarray) -> Prediction:
        """The gates can cause events that no set of the model's errors explains.

        Only sinter's own matchers may give up on those; any other exception is an error.
        """
        shots = len(events)
        none = np.zeros(shots, np.bool_)
        no_flips = np.zeros((shots, self._width), np.uint8)
        if not shots:
            return Prediction(no_flips, none, none)
        try:
            answer = self._decode(events)
        except _Unexplained:
            if shots == 1:
                return Prediction(no_flips, none, ~none)
            halves = map(self.predict, (events[: shots // 2], events[shots // 2 :]))
            return Prediction(*map(np.concatenate, zip(*halves, strict=True)))
        # By sinter's convention, a byte more than the observables need asks for a discard.
        return Prediction(answer[:, : self._width], answer[:, self._width :].any(axis=1), none)
