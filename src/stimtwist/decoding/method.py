"""How a circuit is decoded: by which decoder, knowing what of the gates, and with gaps or not."""

import itertools
from collections.abc import Iterator, Mapping, Set
from typing import NamedTuple

import sinter

from stimtwist.decoding.backbone import has_backbone_model
from stimtwist.decoding.effects import Effects
from stimtwist.decoding.gate_aware import gate_aware_model
from stimtwist.decoding.names import (
    HYPERGRAPH_DECODER,
    MATCHER,
    NamedDecoder,
    decoder_named,
    hypergraph_advice,
    is_installed,
)
from stimtwist.emit.closing import copy_checks
from stimtwist.faults.sparse import sparse_model_of
from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing, option, shown
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import NON_STIM_GATES, written

BACKBONE, GATE_AWARE, JUST_IN_TIME = DECODINGS = ("backbone", "gate-aware", "just-in-time")


class Method(NamedTuple):
    decoder: NamedDecoder
    decoding: str = BACKBONE
    gap: bool = False

    @property
    def name(self) -> str:
        """Such as "pymatching+just-in-time+gap". Backbone decoding adds no word."""
        words = [self.decoder.name] + [self.decoding] * (self.decoding != BACKBONE)
        return "+".join(words + ["gap"] * self.gap)


def methods_with(decoder: NamedDecoder) -> Iterator[Method]:
    return (Method(decoder, decoding, gap) for decoding in DECODINGS for gap in (False, True))


def has_gates(circuit: Circuit) -> bool:
    """Whether it has gates that its backbone lacks."""
    return any(line.name in NON_STIM_GATES for line, _ in written(circuit.body))


def default_decoding(circuit: Circuit, gap: bool) -> str:
    """The backbone wherever stored studies can have used it."""
    if has_gates(circuit) and (gap or not has_backbone_model(circuit)):
        return GATE_AWARE
    return BACKBONE


def default_decoder(circuit: Circuit, postselected: Set[int]) -> NamedDecoder:
    """PyMatching if all errors split into edges, and a Z under any gate is one. Else Tesseract."""
    faults = sparse_model_of(circuit)
    model = gate_aware_model(faults, Effects.of(faults).without_shifts())
    postselected = {*postselected, *itertools.chain(*copy_checks(circuit).values())}
    wide = model.awkward(postselected) or model.hyperedge(postselected)
    if wide is None:
        return decoder_named(MATCHER)
    if not is_installed(HYPERGRAPH_DECODER):
        raise InputError(
            f"one fault here flips {listing(f'D{d}' for d in sorted(wide))}, too many to match.",
            f"Use a decoder for hypergraphs: {hypergraph_advice()}.",
            source=circuit.source,
        )
    return decoder_named(HYPERGRAPH_DECODER)


class Choice(NamedTuple):
    """What a user asked for. What is left open is settled for each circuit."""

    decoder: NamedDecoder | None = None
    decoding: str | None = None
    gap: bool = False

    @classmethod
    def of(
        cls,
        decoder: str | None,
        custom_decoders: Mapping[str, sinter.Decoder] | None,
        decoding: str | None,
        gap: bool = False,
    ) -> "Choice":
        if decoding is not None and decoding not in DECODINGS:
            raise InputError(
                f"Unknown decoding {shown(decoding)}.", f"Choose from {listing(DECODINGS)}."
            )
        if not isinstance(gap, bool):
            raise InputError(f"{option('gap')} is {shown(gap)}.", "Give True or False.")
        named = None if decoder is None else decoder_named(decoder, custom_decoders)
        return cls(named, decoding, gap)

    def method(self, circuit: Circuit, postselected: Set[int]) -> Method | None:
        """None if nothing is to be decoded."""
        if self == Choice():
            return None
        return Method(
            self.decoder or default_decoder(circuit, postselected),
            self.decoding or default_decoding(circuit, self.gap),
            self.gap,
        )
