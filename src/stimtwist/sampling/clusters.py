"""Hot loops that write shots as bytes, one cluster of interacting faults at a time.

The form that a shot leaves is the sum of the forms of its faults' shifts, and of some Z errors on
the gates that two of them share. Forms with disjoint footprints leave independent flips, so a shot
falls into clusters. A cluster of one shift is written from its record, and so is a shot with just
two common shifts.
"""

from typing import Any, NamedTuple

from stimtwist.faults.gauss_sums import (
    PATTERNS,
    Gates,
    Workspace,
    add_shift,
    build,
    cross_terms,
    flip_legs,
    forget_gates,
    forget_numbers,
    has_error,
    row_words,
    sum_out,
    touch,
    workspace,
)
from stimtwist.faults.quadratic import WORD
from stimtwist.sampling.records import (
    ALWAYS_BIT,
    BYTE_BIT,
    COIN_BIT,
    COIN_WORDS,
    COINS_PER_WORD,
    EDGE_BIT,
    EDGES,
    FOOTPRINT,
    GATES,
    HEAD,
    STROKES,
    VARIABLES,
    keep_shift,
    keep_space,
)
from stimtwist.support.jit import STOP, Ints, hot, lean, lowest_bit, zeros

_NONE, _PAIR = -1, -2  # in place of a member of a cluster


class Tables(NamedTuple):
    """The effects of a circuit's hits. Shifts are numbered by falling rate; 0 is the empty one."""

    places: Ints  # by flip: its bit among the bytes of a shot
    effects: Ints  # by effect, three entries: where its strokes start and end, and its shift
    strokes: Ints
    shift_starts: Ints
    probes: Ints
    paired: int  # Pairs of shifts below this number get a record.


class Batch(NamedTuple):
    """Some shots, and where their bytes go."""

    starts: Ints  # by shot: where its effects start
    effects: Ints
    coins: Ints  # random words
    out: Ints  # bytes
    detector_row: int  # where the first shot's detectors go
    observable_row: int
    detector_bytes: int  # in one shot
    observable_bytes: int


class _Members(NamedTuple):
    """The shifts of one shot. A cluster is a chain from a member that is its own parent."""

    shifts: Ints
    records: Ints
    parents: Ints
    following: Ints
    latest: Ints  # by word of variables: its latest claim
    claims: Ints  # three entries each: a mask, the member that claims it, the word's claim before


@lean
def _flip(batch: Batch, shot: int, byte: int, mask: int) -> None:
    near = batch.detector_row + shot * batch.detector_bytes
    far = batch.observable_row + shot * batch.observable_bytes - batch.detector_bytes
    batch.out[byte + (near if byte < batch.detector_bytes else far)] ^= mask


@lean
def _flip_variable(tables: Tables, batch: Batch, shot: int, variable: int, error: int) -> None:
    if variable < len(tables.places):  # The others are hidden.
        place = tables.places[variable]
        _flip(batch, shot, place >> 3, error << (place & 7))


@lean
def _write_cross_terms(
    gates: Gates,
    space: Workspace,
    tables: Tables,
    store: Ints,
    records: Ints,
    count: int,
    batch: Batch,
    shot: int,
) -> None:
    touched = 0
    for member in range(count):
        entry, end = store[records[member] + STROKES], store[records[member] + GATES]
        while entry < end:
            gate, pattern = store[entry] // PATTERNS, store[entry] % PATTERNS
            entry += 1
            before = space.patterns[gate] % PATTERNS
            touched = flip_legs(space, gate, pattern, touched)
            legs = cross_terms(gates, gate, before, pattern) if before else 0
            while legs:
                probe = gates.first_probes[gate] + (lowest_bit(legs) >> 1)
                legs &= legs - 1
                for position in range(gates.starts[probe], gates.starts[probe + 1]):
                    _flip_variable(tables, batch, shot, gates.variables[position], 1)
    forget_gates(space, touched)


@lean
def _root(parents: Ints, member: int) -> int:
    while parents[member] != member:
        parents[member] = parents[parents[member]]
        member = parents[member]
    return member


@lean
def _link(store: Ints, members: _Members, count: int) -> None:
    """Splits the members into clusters."""
    _, records, parents, following, latest, claims = members
    end = 1
    for member in range(count):
        parents[member], following[member] = member, _NONE
        for entry in range(store[records[member] + GATES], store[records[member] + FOOTPRINT], 2):
            position, mask = store[entry], store[entry + 1]
            claim = latest[position]
            claims[end], claims[end + 1], claims[end + 2] = mask, member, claim
            latest[position] = end
            end += 3
            while claim and mask:
                if claims[claim] & mask:
                    mask &= ~claims[claim]
                    parents[_root(parents, member)] = _root(parents, claims[claim + 1])
                claim = claims[claim + 2]
    for member in range(count):
        for entry in range(store[records[member] + GATES], store[records[member] + FOOTPRINT], 2):
            latest[store[entry]] = 0
        root = _root(parents, member)
        if root != member:
            following[member], following[root] = following[root], member


@lean
def _pair_key(tables: Tables, members: _Members) -> int:
    """Where the index has the record of the first two members; 0 if they get none."""
    low, high = min(members.shifts[0], members.shifts[1]), max(members.shifts[0], members.shifts[1])
    return len(tables.shift_starts) - 1 + low * tables.paired + high if high < tables.paired else 0


@lean
def _gather(space: Workspace, store: Ints, members: _Members, root: int, matrix: Ints) -> int:
    """Adds up the forms of a cluster, if the matrix has room. Counts their variables."""
    count, member = 0, root
    while member != _NONE:
        record, member = members.records[member], members.following[member]
        entry, end = store[record + FOOTPRINT], store[record + VARIABLES]
        while entry < end:
            count = touch(space, store[entry] >> 2, count)
            space.powers[space.numbers[store[entry] >> 2] - 1] += store[entry] & 3
            entry += 1
    words = row_words(count)
    member = root if count * words <= len(matrix) else _NONE
    for position in range(0 if member == _NONE else count * words):
        matrix[position] = 0
    while member != _NONE:
        record, member = members.records[member], members.following[member]
        entry, end = store[record + VARIABLES], store[record + EDGES]
        while entry < end:
            one = space.numbers[store[entry] >> EDGE_BIT] - 1
            other = space.numbers[store[entry] & (1 << EDGE_BIT) - 1] - 1
            matrix[one * words + other // WORD] ^= 1 << other % WORD
            matrix[other * words + one // WORD] ^= 1 << one % WORD
            entry += 1
    forget_numbers(space, count)
    return count


@lean
def _write_record(store: Ints, record: int, batch: Batch, shot: int, first_coin: int) -> None:
    entry, end = record + HEAD, store[record + STROKES]
    while entry < end:
        stroke = store[entry]
        entry += 1
        coin = (stroke & (1 << BYTE_BIT) - 1) >> COIN_BIT
        toss = batch.coins[first_coin + coin // COINS_PER_WORD] >> coin % COINS_PER_WORD
        _flip(batch, shot, stroke >> BYTE_BIT, stroke & 255 * ((toss | stroke >> ALWAYS_BIT) & 1))


@lean
def _write_plain_flips(
    tables: Tables, index: Ints, members: _Members, batch: Batch, shot: int
) -> int:
    """Writes what a shot's faults flip by themselves. Lists their shifts, and counts them."""
    count = 0
    for entry in range(batch.starts[shot], batch.starts[shot + 1]):
        effect = 3 * batch.effects[entry]
        position, end = tables.effects[effect], tables.effects[effect + 1]
        while position < end:
            stroke = tables.strokes[position]
            _flip(batch, shot, stroke >> BYTE_BIT, stroke & 255)
            position += 1
        shift = tables.effects[effect + 2]
        members.shifts[count], members.records[count] = shift, index[shift]
        count += shift != 0
    return count


@lean
def _write_while_ready(
    control: Ints,
    gates: Gates,
    space: Workspace,
    tables: Tables,
    index: Ints,
    store: Ints,
    members: _Members,
    matrix: Ints,
    batch: Batch,
    first: int,
    used: int,
) -> tuple[int, int, int]:
    """Writes shots from `first` on. Returns where it stopped, and the coins used before that shot.

    Last comes the cause: the root of a cluster that needs a larger matrix, or _PAIR for a pair
    that needs its record, or else _NONE.
    """
    spare_coins = len(batch.coins) - gates.variable_count // COINS_PER_WORD - 1
    for shot in range(first, len(batch.starts) - 1):
        hits = batch.starts[shot + 1] - batch.starts[shot]
        if not hits:
            continue
        if control[STOP] or len(gates.legs) and used + hits > spare_coins:
            return shot, used, _NONE
        count = _write_plain_flips(tables, index, members, batch, shot)
        pair = _pair_key(tables, members) if count == 2 else 0
        if pair:
            if not index[pair]:
                return shot, used, _PAIR
            members.records[0], count = index[pair], 1
        if count > 1:
            _write_cross_terms(gates, space, tables, store, members.records, count, batch, shot)
            _link(store, members, count)
        else:
            members.parents[0], members.following[0] = 0, _NONE
        coin = used
        for root in range(count):
            if members.parents[root] != root:
                continue
            if members.following[root] == _NONE:
                _write_record(store, members.records[root], batch, shot, coin)
                coin += store[members.records[root] + COIN_WORDS]
                continue
            size = _gather(space, store, members, root, matrix)
            if size * row_words(size) > len(matrix):
                return shot, used, root
            sum_out(matrix, size, space, batch.coins, coin)
            coin += row_words(size)
            for number in range(size):
                _flip_variable(tables, batch, shot, space.names[number], has_error(space, number))
        used = coin
    return len(batch.starts) - 1, used, _NONE


@lean
def _erase(batch: Batch, shot: int) -> None:
    for byte in range(batch.detector_bytes):
        batch.out[batch.detector_row + shot * batch.detector_bytes + byte] = 0
    for byte in range(batch.observable_bytes):
        batch.out[batch.observable_row + shot * batch.observable_bytes + byte] = 0


@lean
def _next_unknown(tables: Tables, index: Ints, batch: Batch, entry: int) -> int:
    """The first of the batch's effects, from this one on, whose shift has no record."""
    while entry < len(batch.effects) and index[tables.effects[3 * batch.effects[entry] + 2]]:
        entry += 1
    return entry


@hot
def write_shots(
    control: Ints, gates: Gates, tables: Tables, index: Ints, store: Ints, batch: Batch
) -> Any:
    """(bytes, index, store, the number of shots written before the coins ran low).

    `index` has the position in `store` of the record of each shift and then of each pair, or 0.
    Its first entry is the longest footprint, which is at least 1.
    """
    space, most = workspace(gates), 0
    entry = _next_unknown(tables, index, batch, 0)
    while entry < len(batch.effects) and not control[STOP]:
        shift = tables.effects[3 * batch.effects[entry] + 2]
        touched = add_shift(gates, space, tables.shift_starts, tables.probes, shift, 0)
        store, record = keep_shift(gates, space, touched, tables.places, store)
        index[0] = max(index[0], (store[record + FOOTPRINT] - store[record + GATES]) // 2)
        index[shift] = record
        entry = _next_unknown(tables, index, batch, entry)
    for shot in range(len(batch.starts) - 1):
        most = max(most, batch.starts[shot + 1] - batch.starts[shot])
    latest, claims = zeros(row_words(gates.variable_count)), zeros(3 * most * index[0] + 1)
    size = most + 1
    members = _Members(zeros(size), zeros(size), zeros(size), zeros(size), latest, claims)
    matrix, shot, used = zeros(0), 0, 0
    while True:
        shot, used, root = _write_while_ready(
            control, gates, space, tables, index, store, members, matrix, batch, shot, used
        )
        if root == _NONE:
            return batch.out, index, store, shot
        _erase(batch, shot)
        if root == _PAIR:  # The record must not depend on which of the two came first.
            one, other, touched = members.shifts[0], members.shifts[1], 0
            for shift in (min(one, other), max(one, other)):
                touched = add_shift(
                    gates, space, tables.shift_starts, tables.probes, shift, touched
                )
            form, size = build(gates, space, touched)
            store, record = keep_space(form, size, space, tables.places, store)
            index[_pair_key(tables, members)] = record
        else:
            size = _gather(space, store, members, root, matrix)
            matrix = zeros(2 * size * row_words(size))
