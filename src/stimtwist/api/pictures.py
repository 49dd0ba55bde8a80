"""Pictures of a circuit, of a broken detector and of a set of faults."""

import os
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path

from stimtwist.api.certify import DistanceResult, distance
from stimtwist.api.checking import CheckResult
from stimtwist.distance.descriptions import describe_fault
from stimtwist.distance.narrative import narrative
from stimtwist.graph.basis_choice import judged
from stimtwist.graph.determinism import describe_detectors, require_sound_backbone
from stimtwist.support import validate
from stimtwist.support.errors import InputError, NoSuchGateError, Notice
from stimtwist.support.files import write_atomically
from stimtwist.support.garbage import collector_paused
from stimtwist.support.validate import Ticks
from stimtwist.support.wording import listing, option, plural
from stimtwist.text.circuit import CircuitLike, load
from stimtwist.text.parser import MAX_OPERATIONS
from stimtwist.view.pictures.canvas import Canvas
from stimtwist.view.pictures.crumble import crumble_url
from stimtwist.view.pictures.page import page
from stimtwist.view.pictures.scene import Scene
from stimtwist.view.pictures.slice_picture import slice_picture
from stimtwist.view.pictures.slices import light_up, slices_of

_FORMATS = ("svg", "png", "pdf", "html")
_PAGE_WIDTH = 960  # points; a picture of twice this width scrolls rather than shrinks


def picture_format(path: str | os.PathLike[str]) -> str:
    """The format that a file's name asks for."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in _FORMATS:
        raise InputError(
            "the name of a picture must end in .svg, .png, .pdf or .html.", source=str(path)
        )
    return suffix


class Picture:
    """A picture, which a notebook shows by itself.

    Attributes:
        notices: What was left out or added to make it.
    """

    def __init__(
        self, scene: Scene, paint: Canvas | Callable[[], Canvas], notices: list[Notice]
    ) -> None:
        self._scene, self._paint = scene, paint
        self.notices = notices + scene.notices

    @cached_property
    def _canvas(self) -> Canvas:
        return self._paint if isinstance(self._paint, Canvas) else self._paint()

    @cached_property
    def crumble_url(self) -> str:
        """A link to the whole circuit in Crumble, with a coloured polygon on each marked gate."""
        return crumble_url(self._scene)

    def to_file(self, path: str | os.PathLike[str]) -> None:
        """Writes a .svg, .png, .pdf or .html file. A failure leaves an existing file as it was."""
        if (file_format := picture_format(path)) == "html":
            is_wide = self._canvas.width > 2 * _PAGE_WIDTH
            write_atomically(path, page(self._scene, self._repr_svg_(), is_wide))
        else:
            write_atomically(path, self._canvas.render(file_format))

    def _repr_svg_(self) -> str:
        return self._canvas.render("svg").decode()

    def __repr__(self) -> str:
        return f"<Picture: {self._scene.title}>"


@collector_paused()
def draw(
    circuit: CircuitLike | CheckResult | DistanceResult,
    *,
    ticks: Ticks | None = None,
    graph: bool = False,
    detector: int | None = None,
    observable: int | None = None,
    broken: bool = False,
    witness: bool = False,
    title: str | None = None,
    max_operations: float = MAX_OPERATIONS,
) -> Picture:
    """Time slices of a circuit at its qubits' coordinates, with the phase gates marked.

    Args:
        circuit: A stim.Circuit, Circuit, path or text. The result of `check` shows its first
            broken detector, if any, and that of `distance` shows its witness.
        ticks: "A:B" or range(A, B). By default, those with the gates, the region or the faults.
        graph: Draw the GHZ/sum graph in place of the slices.
        detector: Light up the region of this detector.
        observable: Light up the region of this observable.
        broken: Light up a detector that the gates break: the first, or the one in `detector`.
        witness: Show the fewest harmful faults that `distance` finds.
        title: A heading in place of the default one.
        max_operations: The largest circuit to accept, after unrolling.

    Raises:
        NoSuchGateError: There is no broken detector, or no witness, to show.

    >>> draw("RX 0 1\\nTICK\\nT 0\\nCS 0 1")
    <Picture: 2 gates marked in a circuit of 2 qubits>
    """
    span = validate.tick_range(ticks)
    if observable is not None and (detector is not None or broken):
        raise InputError("One region can be lit up at a time.", "Give a detector or an observable.")
    if isinstance(circuit, CheckResult):
        broken = broken or (bool(circuit.broken) and detector is None and observable is None)
        circuit = circuit.circuit
    if witness and not isinstance(circuit, DistanceResult):
        circuit = distance(circuit, max_operations=max_operations)
    result = None
    if isinstance(circuit, DistanceResult):
        result, circuit = circuit, circuit.circuit
    loaded = load(circuit, max_operations)
    verdict = judged(loaded)
    scene = Scene(verdict, slices_of(verdict.graph))
    gates = sum(len(part.gates) for part in scene.slices)
    qubits = plural(len(scene.drawn_positions), "qubit")
    scene.title = f"{plural(gates, 'gate')} marked in a circuit of {qubits}"
    if broken:
        detector = _choose_broken(scene, detector)
    if detector is not None or observable is not None:
        _show_region(scene, detector, observable)
    if result:
        _show_witness(scene, result)
    if title is not None:
        scene.title = str(title)
    notices = list((result or loaded).notices)
    if graph:
        from stimtwist.view.pictures.graph_picture import graph_picture

        return Picture(scene, graph_picture(scene, span), notices)
    shown = scene.shown(span)
    return Picture(scene, partial(slice_picture, scene, shown), notices)


def _choose_broken(scene: Scene, detector: int | None) -> int:
    verdict = scene.verdict
    require_sound_backbone(verdict)
    broken = verdict.detectors(verdict.random)
    if not broken and verdict.detectors(verdict.undecided):
        raise InputError(
            "It cannot be decided whether a detector is broken.",
            f"Draw one of {listing(verdict.detectors(verdict.undecided))} with"
            f" {option('detector')}.",
        )
    if not broken:
        raise NoSuchGateError("No detector is broken, so there is none to draw.")
    if detector is not None and detector not in broken:
        raise NoSuchGateError(f"Detector {detector} is not broken. These are: {listing(broken)}.")
    scene.is_broken = True
    scene.captions.append(f"Broken detectors: {listing(f'D{k}' for k in broken)}.")
    return broken[0] if detector is None else detector


def _show_region(scene: Scene, detector: int | None, observable: int | None) -> None:
    graph = scene.verdict.graph
    count, indices = len(graph.detectors), sorted(graph.observables)
    if detector is not None:
        if validate.whole_number(detector, "The detector", 0) >= count:
            known = f"they run from 0 to {count - 1}" if count else "the circuit declares none"
            raise InputError(f"There is no detector {detector}: {known}.")
        scene.parity, scene.parity_name = int(detector), f"D{detector}"
        kind = "Broken detector" if scene.is_broken else "Detector"
        scene.title = f"{kind} {describe_detectors(graph, [detector])}".removesuffix(" on line 0")
    else:
        if validate.whole_number(observable, "The observable", 0) not in indices:
            raise InputError(
                f"There is no observable {observable}: the circuit declares"
                f" {listing(indices) or 'none'}."
            )
        scene.parity, scene.parity_name = count + indices.index(observable or 0), f"L{observable}"
        scene.title = f"Observable L{observable}"
    light_up(graph, scene.slices, scene.parity)


def _show_witness(scene: Scene, result: DistanceResult) -> None:
    if not result.witness:
        raise NoSuchGateError("No harmful set of faults was found, so there is no witness to draw.")
    scene.faults = result.witness
    scene.title = f"{plural(len(result.witness), 'fault')} can flip an observable undetected"
    scene.captions += [f"{k}. {describe_fault(f)}" for k, f in enumerate(result.witness, 1)]
    if why := result.explanation:
        scene.crossed = why.gates
        scene.captions += [f"{heading}: {text}." for heading, text in narrative(why)]
