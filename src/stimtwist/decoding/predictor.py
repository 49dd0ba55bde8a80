"""Any sinter decoder, set up with the error model of a circuit's Clifford backbone."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np
import sinter
import stim

from stimtwist.decoding.user_errors import DecoderError, described
from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing, option
from stimtwist.text.circuit import Circuit
from stimtwist.text.dialects import backbone
from stimtwist.text.instructions import is_postselected
from stimtwist.text.t_powers import with_t_powers_spelt_out
from stimtwist.text.transport import packed, unpacked

# These silently ignore errors that flip more than two detectors.
_MATCHERS = ("pymatching", "pymatching-correlated", "fusion_blossom")
# PyMatching has no exception type for events that it cannot explain, only this text.
_NO_MATCHING = "No perfect matching could be found"


class NamedDecoder(NamedTuple):
    name: str
    decoder: sinter.Decoder

    @property
    def is_built_in(self) -> bool:
        """Whether it is one of sinter's own. A subclass of one is not."""
        return type(self.decoder) in map(type, sinter.BUILT_IN_DECODERS.values())


class _Unexplained(Exception):
    """A built-in matcher met a shot whose detection events no set of its errors explains."""


def known_decoders(custom: Mapping[str, sinter.Decoder] | None) -> dict[str, NamedDecoder]:
    """sinter's own decoders and the user's."""
    if custom is not None and not isinstance(custom, Mapping):
        raise InputError(
            f"The custom decoders are a {type(custom).__name__}.",
            "Give a dict from names to sinter.Decoder objects.",
        )
    for name, decoder in (custom or {}).items():
        if not any(hasattr(decoder, m) for m in ("compile_decoder_for_dem", "decode_via_files")):
            raise InputError(
                f"The custom decoder {name!r} is not a sinter.Decoder.",
                "Give an object with a method compile_decoder_for_dem or decode_via_files.",
            )
    everything = {**sinter.BUILT_IN_DECODERS, **(custom or {})}
    return {name: NamedDecoder(name, decoder) for name, decoder in everything.items()}


def decoder_named(name: str, custom: Mapping[str, sinter.Decoder] | None) -> NamedDecoder:
    """The decoder of this name."""
    known = known_decoders(custom)
    if name not in known:
        raise InputError(f"Unknown decoder {name!r}.", f"Choose from {listing(known, 20)}.")
    return known[name]


def _first_line(error: ValueError) -> str:
    """What an error of stim's says before its many lines of advice."""
    return str(error).strip().partition("\n")[0].rstrip(".")


def _backbone_model(circuit: Circuit) -> stim.DetectorErrorModel:
    as_sent = unpacked(packed(circuit))  # One strong id has one model, in sinter or in a study.
    # Marked detectors are random. They keep their numbers, and never fire in a kept shot.
    plain = backbone(with_t_powers_spelt_out(as_sent)).converted(
        lambda line: [line._replace(targets=()) if is_postselected(line) else line]
    )
    try:
        return plain.to_stim().detector_error_model(
            decompose_errors=True,
            ignore_decomposition_failures=True,
            approximate_disjoint_errors=True,
        )
    except ValueError:
        pass  # stim gives up on decomposing an error that flips very many detectors.
    try:
        return plain.to_stim().detector_error_model(approximate_disjoint_errors=True)
    except ValueError as error:
        raise InputError(
            "a decoder needs the error model of the circuit without its non-Clifford gates, and "
            f"stim cannot make it: {_first_line(error)}.",
            "Postselect every detector and name no decoder, or decorate with "
            f"{option('dialect', 'tagged')}, which keeps inserted Clifford gates apart from the "
            "circuit's own.",
            source=circuit.source,
        ) from None


def _require_graphlike(
    model: stim.DetectorErrorModel, postselected: frozenset[int], source: str, name: str
) -> None:
    for error in model.flattened():
        if error.type != "error":
            continue
        parts = [
            [t.val for t in part if t.is_relative_detector_id()] for part in error.target_groups()
        ]
        widest = max(parts, key=len, default=[])
        if len(widest) > 2 and all(map(postselected.isdisjoint, parts)):
            raise InputError(
                f"{name} matches pairs of detectors, but one fault here flips "
                f"{listing(f'D{d}' for d in widest)}.",
                "Postselect one of those, or name a decoder for hypergraphs, such as "
                "hypergraph_union_find.",
                source=source,
            )


class Predictor:
    """Predicts observable flips from detection events, both bit-packed."""

    def __init__(self, circuit: Circuit, postselected: frozenset[int], named: NamedDecoder) -> None:
        self._named, self._source = named, circuit.source
        self._model = _backbone_model(circuit)
        self._width = (circuit.num_observables + 7) // 8
        if named.name in _MATCHERS:
            _require_graphlike(self._model, postselected, circuit.source, named.name)
        self._compiled: sinter.CompiledDecoder | None = None
        if hasattr(named.decoder, "compile_decoder_for_dem"):
            # By sinter's convention, NotImplementedError means that the decoder works on files.
            with self._exceptions_reported(), suppress(NotImplementedError):
                self._compiled = named.decoder.compile_decoder_for_dem(dem=self._model)
        self.predict(np.zeros((1, (circuit.num_detectors + 7) // 8), np.uint8))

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
            is_packed = answer.dtype.kind in ("iub" if self._model.num_observables < 2 else "iu")
            if is_packed and answer.shape in (shape, (len(events), self._width + 1)):
                return answer
            given = f"an array of {answer.dtype} of shape {answer.shape}"
        raise DecoderError(
            f"The decoder {name} gave {given}, not an array of uint8 of shape {shape}.",
            "It must give one bit-packed row a shot.",
        )

    def predict(self, events: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each shot: the prediction, whether the decoder discards it, and whether it gave up.

        The gates can cause events that no set of the backbone's errors explains. Only sinter's own
        matchers may give up on those; any other exception is an error.
        """
        shots = len(events)
        none = np.zeros(shots, np.bool_)
        no_flips = np.zeros((shots, self._width), np.uint8)
        if not shots:
            return no_flips, none, none
        try:
            answer = self._decode(events)
        except _Unexplained:
            if shots == 1:
                return no_flips, none, ~none
            halves = map(self.predict, (events[: shots // 2], events[shots // 2 :]))
            flips, discarded, failed = map(np.concatenate, zip(*halves, strict=True))
            return flips, discarded, failed
        # By sinter's convention, a byte more than the observables need asks for a discard.
        return answer[:, : self._width], answer[:, self._width :].any(axis=1), none
