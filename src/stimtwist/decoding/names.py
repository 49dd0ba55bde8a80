"""The decoders that can be asked for by name: sinter's, Tesseract, and the user's."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import sinter
import stim

from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing, option

MATCHER, CORRELATED_MATCHER, HYPERGRAPH_DECODER = "pymatching", "pymatching-correlated", "tesseract"
_INSTALL = "pip install 'stimtwist[decoders]'"
_ANSWERS_KEPT = 1 << 17
# The module that each decoder needs, where stimtwist does not depend on it.
_MODULES = {
    HYPERGRAPH_DECODER: "tesseract_decoder",
    "tesseract-long-beam": "tesseract_decoder",
    "fusion_blossom": "fusion_blossom",
    "hypergraph_union_find": "mwpf",
    "mw_parity_factor": "mwpf",
}


class _Remembering(sinter.CompiledDecoder):
    """Decodes each syndrome once. At low noise, most shots repeat an earlier one."""

    def __init__(self, compiled: Any, width: int) -> None:
        self._compiled, self._width = compiled, width
        self._answers: dict[bytes, bytes] = {}

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        answers = []
        for events in np.ascontiguousarray(bit_packed_detection_event_data):
            key = events.tobytes()
            if (answer := self._answers.get(key)) is None:
                answer = self._compiled.decode_shots_bit_packed(
                    bit_packed_detection_event_data=events[None]
                ).tobytes()
                if len(self._answers) * (1 + self._width // 256) < _ANSWERS_KEPT:
                    self._answers[key] = answer
            answers.append(answer)
        return np.frombuffer(b"".join(answers), np.uint8).reshape(len(answers), self._width)


@dataclass(frozen=True)
class _Tesseract(sinter.Decoder):
    """The search-based decoder of the package tesseract-decoder, imported when it is used."""

    long_beam: bool

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        try:
            import tesseract_decoder
        except ImportError:
            raise ImportError(f"it is not installed. Install it with: {_INSTALL}") from None
        if self.long_beam:
            search = tesseract_decoder.make_tesseract_sinter_decoders_dict()["tesseract-long-beam"]
        else:
            search = tesseract_decoder.TesseractSinterDecoder(det_beam=15)
        return _Remembering(search.compile_decoder_for_dem(dem=dem), -(-dem.num_observables // 8))


_BUILT_IN = {
    **sinter.BUILT_IN_DECODERS,
    HYPERGRAPH_DECODER: _Tesseract(long_beam=False),
    "tesseract-long-beam": _Tesseract(long_beam=True),
}


class NamedDecoder(NamedTuple):
    name: str
    decoder: sinter.Decoder

    @property
    def is_built_in(self) -> bool:
        """Whether it is one of sinter's or ours. A subclass of one is not."""
        return type(self.decoder) in map(type, _BUILT_IN.values())

    @property
    def is_matcher(self) -> bool:
        """Whether it silently ignores errors that flip more than two detectors."""
        return self.is_pymatching or self.name in (MATCHER, CORRELATED_MATCHER, "fusion_blossom")

    @property
    def is_pymatching(self) -> bool:
        return type(self.decoder) is type(_BUILT_IN[MATCHER])

    @property
    def is_correlated(self) -> bool:
        return self.is_pymatching and self.decoder.use_correlated_decoding


def is_installed(name: str) -> bool:
    return name not in _MODULES or find_spec(_MODULES[name]) is not None


def hypergraph_advice() -> str:
    """The end of a sentence that says how to get a decoder for hypergraphs."""
    choice = option("decoder", HYPERGRAPH_DECODER)
    return choice if is_installed(HYPERGRAPH_DECODER) else f"{choice}, after {_INSTALL}"


def known_decoders(custom: Mapping[str, sinter.Decoder] | None) -> dict[str, NamedDecoder]:
    """The built-in decoders, installed or not, and the user's."""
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
    everything = {**_BUILT_IN, **(custom or {})}
    return {name: NamedDecoder(name, decoder) for name, decoder in everything.items()}


def decoder_named(name: str, custom: Mapping[str, sinter.Decoder] | None = None) -> NamedDecoder:
    """The decoder of this name."""
    known = known_decoders(custom)
    if not isinstance(name, str) or name not in known:
        usable = [each for each in known if is_installed(each) or each in (custom or {})]
        remedy = f"Choose from {listing(usable, 20)}."
        if not is_installed(HYPERGRAPH_DECODER):
            remedy += f" For hypergraphs, there is {hypergraph_advice()}."
        raise InputError(f"Unknown decoder {name!r}.", remedy)
    return known[name]
