"""Hot loops, written once: interpreted for small inputs, compiled by numba for large ones.

A loop is a module-level function marked `@hot` and started with `run`. Its first parameter is
`control`: it should set `control[DONE]` as it goes, and return early once `control[STOP]` is set.
It may call other `@hot` or `@lean` functions, and `lowest_bit`, by their bare names.

When interpreted, its arrays are Python lists. So it only indexes them, takes their `len`, makes
new ones with `zeros` and `grown`, keeps integers within 63 bits, and hands results back as return
values: an argument that it writes to is a copy then. With NUMBA_DISABLE_JIT=1, every loop is
interpreted.
"""

import hashlib
import re
import sys
import threading
import time
import types
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import cache
from math import inf
from typing import Any, TypeAlias, TypeVar

import numpy as np

from stimtwist.support.progress import Bar, progress

Ints: TypeAlias = Any  # a list when interpreted, an int64 array when compiled
STOP, DONE = 0, 1  # the slots of `control`
STEPS_PER_ENTRY = 0.1  # of an array that is passed to an interpreted loop

_COMPILE_ABOVE = 4_000_000  # steps that take the interpreter about as long as loading numba
_PATIENCE_SECONDS = 2.0  # an interpreted loop that lasts longer starts again, compiled
_POLL_SECONDS = 0.1

_Function = TypeVar("_Function", bound=Callable[..., Any])
_compiled_forms: dict[Callable[..., Any], Any] = {}
_lean: set[Callable[..., Any]] = set()
_numba_loaded = False
_forced: bool | None = None  # lets tests choose compiled (True) or interpreted (False)


def hot(function: _Function) -> _Function:
    """Mark a function as one that numba can compile."""
    _compiled_forms[function] = function
    return function


def lean(function: _Function) -> _Function:
    """Like `hot`, for a step of a loop that makes no array and returns none.

    It is compiled without counting references to its arrays, which would cost more than a short
    step does. It may call only other lean functions.
    """
    _lean.add(function)
    return hot(function)


def lowest_bit(word: int) -> int:
    """The position of the lowest set bit of a positive integer. One instruction when compiled."""
    return (word & -word).bit_length() - 1


def zeros(length: int) -> Ints:
    """A new integer array."""
    return [0] * length


def grown(array: Ints, length: int) -> Ints:
    """A copy of the array, padded with zeros to the length."""
    return array + [0] * (length - len(array))


def _compiled_zeros(length: int) -> Ints:
    return np.zeros(length, np.int64)


def _compiled_grown(array: Ints, length: int) -> Ints:
    longer = np.zeros(length, np.int64)
    for index in range(len(array)):
        longer[index] = array[index]
    return longer


_compiled_forms.update({zeros: _compiled_zeros, grown: _compiled_grown})


def compiles(work: float) -> bool:
    """Whether `run` compiles a loop of this many steps."""
    return _numba_loaded or work > _COMPILE_ABOVE if _forced is None else _forced


def run(
    loop: Callable[..., Any],
    *args: Any,
    work: float,
    label: str = "",
    total: int | None = None,
    bar: Bar | None = None,
) -> Any:
    """Call `loop(control, *args)`; the arrays that it returns come back as numpy arrays.

    Args:
        loop: A `@hot` function.
        args: Numbers, numpy arrays, and named tuples of numbers and contiguous arrays.
        work: A rough count of the loop's inner steps, which decides whether to compile it.
        label: The caption of the progress bar.
        total: The value that `control[DONE]` reaches at the end.
        bar: A bar to move on, in place of a new one.
    """
    with progress(label, total) if bar is None else nullcontext(bar) as bar:
        if not compiles(work):
            with suppress(_OutOfPatience):
                return _interpret(loop, args, bar, _PATIENCE_SECONDS if _forced is None else inf)
        if _numba().config.DISABLE_JIT:
            return _interpret(loop, args, bar, inf)
        control = np.zeros(2, np.int64)
        arrays = [np.ascontiguousarray(a) if isinstance(a, np.ndarray) else a for a in args]
        return _supervise(_load(loop, [control, *arrays]), control, arrays, bar, inf)


class _OutOfPatience(Exception):
    """An interpreted loop was stopped because it took too long."""


def _interpret(loop: Callable[..., Any], args: tuple[Any, ...], bar: Bar, patience: float) -> Any:
    control = [0, 0]
    result = _supervise(loop, control, list(map(_as_lists, args)), bar, patience)
    if control[STOP]:
        bar.update(-control[DONE])
        raise _OutOfPatience
    return _as_arrays(result)


def _as_lists(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_as_lists, value))
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _as_arrays(result: Any) -> Any:
    if isinstance(result, tuple):
        return tuple(map(_as_arrays, result))
    return np.array(result, np.int64) if isinstance(result, list) else result


def _supervise(
    loop: Callable[..., Any], control: Ints, args: list[Any], bar: Bar, patience: float
) -> Any:
    """Run the loop in a thread, so that this one can draw the bar and hear Ctrl-C."""
    outcome: list[Any] = []
    finished = threading.Event()

    def work() -> None:
        try:
            outcome.append(loop(control, *args))
        except BaseException as error:  # raised again below, in the caller's thread
            outcome.append(error)
        finished.set()

    deadline, done_before = time.monotonic() + patience, bar.done
    try:
        threading.Thread(target=work, daemon=True).start()
        while not outcome:
            finished.wait(_POLL_SECONDS)
            bar.update(done_before + int(control[DONE]) - bar.done)
            if time.monotonic() > deadline and not outcome:
                control[STOP] = 1
    except BaseException:
        control[STOP] = 1
        finished.wait(1.0)
        raise
    if isinstance(outcome[0], BaseException):
        raise outcome.pop()
    return outcome.pop()


def _numba() -> Any:
    """The numba module. Once it is imported, compiled loops are the quicker for any input."""
    global _numba_loaded
    import numba

    _numba_loaded = True
    return numba


def _load(loop: Callable[..., Any], args: list[Any]) -> Any:
    """The machine code of the loop for these arguments, from numba's cache if it is there."""
    numba = _numba()
    compiled = _compiled(loop, is_entry=True)
    if not compiled.overloads:  # Working out the types takes longer than many a short loop.
        with numba.core.event.install_listener("numba:compile", _announcer()):
            compiled.compile(tuple(numba.typeof(arg) for arg in args))
    return compiled


def _named_by(function: Callable[..., Any]) -> dict[str, Any]:
    """The globals that a hot function names, apart from itself: `np.zeros` names `zeros` too."""
    source = _compiled_forms[function]
    named = {name: source.__globals__.get(name) for name in source.__code__.co_names}
    return {name: value for name, value in named.items() if value is not function}


def _is_hot(value: object) -> bool:
    return isinstance(value, types.FunctionType) and value in _compiled_forms


@cache
def _fingerprint(function: Callable[..., Any]) -> str:
    """Changes with anything that goes into the machine code. numba watches only one file."""
    code = _compiled_forms[function].__code__
    parts: list[object] = [code.co_code, code.co_consts, code.co_names, function in _lean]
    for value in _named_by(function).values():
        if _is_hot(value):
            parts.append(_fingerprint(value))
        elif isinstance(value, int | float | tuple):
            parts.append(value)
        else:
            parts.append(getattr(value, "_fields", None))
    text = re.sub(" at 0x[0-9a-fA-F]+", "", repr(parts))  # Inner code shows its address.
    return hashlib.sha256(text.encode()).hexdigest()[:12]


@cache
def _compiled(function: Callable[..., Any], *, is_entry: bool) -> Any:
    """The same code, with every hot function that it names replaced by a compiled one."""
    numba = _numba()
    from numba.cpython.unsafe.numbers import trailing_zeros

    source = _compiled_forms[function]
    namespace = dict(source.__globals__)
    for name, callee in _named_by(function).items():
        if callee is lowest_bit:
            namespace[name] = trailing_zeros
        elif _is_hot(callee):
            namespace[name] = _compiled(callee, is_entry=False)
    copy = types.FunctionType(source.__code__, namespace, source.__name__, source.__defaults__)
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    if not is_entry:
        options["no_cpython_wrapper"] = True
        if function in _lean:
            options.update(_nrt=False, forceinline=True)
        return _once_for_all_constants(numba.njit(**options)(copy))
    copy.__qualname__ += f"_{_fingerprint(function)}"  # which names its file in the cache
    try:
        return numba.njit(cache=True, **options)(copy)
    except RuntimeError:  # no cache folder is writable
        return numba.njit(**options)(copy)


def _once_for_all_constants(compiled: Any) -> Any:
    """Left to itself, numba compiles a function again for each constant that it is called with."""
    unliteral, template_for = _numba().types.unliteral, compiled.get_call_template
    compiled.get_call_template = lambda args, named: template_for(
        tuple(map(unliteral, args)), named
    )
    return compiled


@cache
def _announcer() -> Any:
    """A listener that says, once, that the compiler is really at work."""
    from numba.core.event import Listener

    class Announcer(Listener):
        said = False

        def on_start(self, event: Any) -> None:
            if not self.said:
                self.said = True
                print("stimtwist: compiling for large inputs (first use only)", file=sys.stderr)

        def on_end(self, event: Any) -> None:
            pass

    return Announcer()
