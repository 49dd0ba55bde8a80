"""Any sinter decoder, set up with the error model of a circuit's Clifford backbone."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import sinter
import stim

from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing
from stimtwist.text.circuit import Circuit
from stimtwist.text.dialects import backbone
from stimtwist.text.instructions import is_postselected
from stimtwist.text.t_powers import with_t_powers_spelt_out
from stimtwist.text.transport import packed, unpacked

# These pass over errors that flip more than two detectors, without a word.
_MATCHERS = ("pymatching", "pymatching-correlated", "fusion_blossom")


class NamedDecoder(NamedTuple):
    name: str
    decoder: sinter.Decoder


def known_decoders(custom: Mapping[str, sinter.Decoder] | None) -> dict[str, NamedDecoder]:
    """sinter's own decoders and the user's."""
    if custom is not None and not isinstance(custom, Mapping):
        raise InputError("Custom decoders are a dict from names to sinter.Decoder objects.")
    for name, decoder in (custom or {}).items():
        if not any(hasattr(decoder, m) for m in ("compile_decoder_for_dem", "decode_via_files")):
            raise InputError(f"The custom decoder {name!r} is not a sinter.Decoder.")
    everything = {**sinter.BUILT_IN_DECODERS, **(custom or {})}
    return {name: NamedDecoder(name, decoder) for name, decoder in everything.items()}


def decoder_named(name: str, custom: Mapping[str, sinter.Decoder] | None) -> NamedDecoder:
    """The decoder of this name."""
    known = known_decoders(custom)
    if name not in known:
        raise InputError(f"Unknown decoder {name!r}. Choose from {listing(known, 20)}.")
    return known[name]


def _first_line(error: Exception) -> str:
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
            f"{circuit.source}: a decoder needs the error model of the circuit without its "
            f"non-Clifford gates, and stim cannot make it: {_first_line(error)}. "
            "Postselect every detector and name no decoder, or decorate with `--dialect tagged`, "
            "which keeps inserted Clifford gates apart from the circuit's own."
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
                f"{source}: {name} matches pairs of detectors, but one fault here flips "
                f"{listing(f'D{d}' for d in widest)}. Postselect one of those, or name a decoder "
                "for hypergraphs, such as hypergraph_union_find."
            )


class Predictor:
    """Predicts observable flips from detection events, both bit-packed."""

    def __init__(self, circuit: Circuit, postselected: frozenset[int], named: NamedDecoder) -> None:
        self._named = named
        self._model = _backbone_model(circuit)
        self._width = (circuit.num_observables + 7) // 8
        if named.name in _MATCHERS:
            _require_graphlike(self._model, postselected, circuit.source, named.name)
        try:
            try:
                self._compiled = named.decoder.compile_decoder_for_dem(dem=self._model)
            except (NotImplementedError, AttributeError):
                self._compiled = None
            self._decode(np.zeros((1, (circuit.num_detectors + 7) // 8), np.uint8))
        except (ImportError, ValueError, NotImplementedError) as error:
            raise InputError(
                f"{circuit.source}: the decoder {named.name} cannot be used: "
                + " ".join(str(error).split())[:400]
            ) from None

    def _decode(self, events: np.ndarray) -> np.ndarray:
        if self._compiled is not None:
            return self._compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        name, decoder = self._named
        return sinter.predict_observables_bit_packed(
            dem=self._model, dets_bit_packed=events, decoder=name, custom_decoders={name: decoder}
        )

    def predict(self, events: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each shot: the prediction, whether the decoder discards it, and whether it gave up.

        The gates can cause events that no set of the backbone's errors explains.
        """
        shots = len(events)
        no = np.zeros(shots, bool)
        nothing = np.zeros((shots, self._width), np.uint8)
        if not shots:
            return nothing, no, no
        try:
            answer = self._decode(events)
        except ValueError:
            if shots == 1:
                return nothing, no, ~no
            halves = map(self.predict, (events[: shots // 2], events[shots // 2 :]))
            flips, discarded, failed = map(np.concatenate, zip(*halves, strict=True))
            return flips, discarded, failed
        if answer.shape not in ((shots, self._width), (shots, self._width + 1)):
            raise InputError(
                f"The decoder {self._named.name} gave an array of shape {answer.shape}, "
                f"not {(shots, self._width)}. It must give one bit-packed row a shot."
            )
        # By sinter's convention, a byte more than the observables need asks for a discard.
        return answer[:, : self._width], answer[:, self._width :].any(axis=1), no
