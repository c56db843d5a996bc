"""Pipelined products of any width, from DSP blocks and from ordinary logic."""

from functools import reduce
from operator import add

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed

from ...spec.precision import Guard
from ..primitives.multiplier import DSP_BITS, multiply
from ..primitives.pipeline import Taps, register, wire
from .arithmetic import as_operand
from .bit_heap import carry_save

_ADDENDS = 3  # summed in one clock
_MAX_FABRIC_ROWS = 3  # a tile so narrow is not worth a DSP block...
_MAX_FABRIC_SQUARE = 7  # ...nor is one so small both ways


def product_latency(a_bits: int, b_bits: int | None = None) -> int:
    """A clock for the tiles, and those that sum them."""
    addends, clocks = len(_pieces(a_bits)) * len(_pieces(b_bits or a_bits)), 1
    addends -= _corners_abut(a_bits, b_bits or a_bits)
    while addends > 1:
        addends, clocks = -(-addends // _ADDENDS), clocks + 1
    return clocks


def product(
    m: Module, a: Value, b: Value, name: str, *, enable: Value | int = 1, hurried: bool = False
) -> Value:
    """The exact product of signed operands, after `product_latency`.

    One that is `hurried` takes one clock at any width, and leaves the sum of its tiles to the next.
    `enable` is for the DSP blocks, which an EnableInserter does not reach.
    """
    tiles = [
        _tile(m, a, b, a_piece, b_piece, f"{name}_{i}_{j}", enable)
        for i, a_piece in enumerate(_pieces(len(a)))
        for j, b_piece in enumerate(_pieces(len(b)))
    ]
    if _corners_abut(len(a), len(b)):
        (high, place), *middle, (low, _) = tiles
        tiles = [(Cat(low[:place], high).as_signed(), 0), *middle]

    level = 0
    while len(tiles) > 1:
        tiles.sort(key=lambda tile: tile[1])
        groups, tiles = [tiles[i : i + _ADDENDS] for i in range(0, len(tiles), _ADDENDS)], []
        for i, group in enumerate(groups):
            least = group[0][1]
            total = reduce(add, (tile.shift_left(place - least) for tile, place in group))
            total = total[: len(a) + len(b) - least].as_signed()
            tiles.append(((wire if hurried else register)(m, total, f"{name}_{level}{i}"), least))
        level += 1
    return tiles[0][0]


def _pieces(bits: int) -> list[range]:
    """The bits that each block takes of an operand. Only the first piece has the sign."""
    pieces = [range(max(bits - DSP_BITS, 0), bits)]
    while end := pieces[-1].start:
        pieces.append(range(max(end - (DSP_BITS - 1), 0), end))
    return pieces


def _corners_abut(a_bits: int, b_bits: int) -> bool:
    """Of four tiles, the highest and the lowest do not overlap, and so make one addend."""
    return len(_pieces(a_bits)) == len(_pieces(b_bits)) == 2


def _tile(
    m: Module, a: Value, b: Value, a_bits: range, b_bits: range, name: str, enable: Value | int
) -> tuple[Value, int]:
    def piece(value: Value, bits: range) -> Value:
        return (
            value.shift_right(bits.start)
            if bits.stop == len(value)
            else value[bits.start : bits.stop]
        )

    pieces = piece(a, a_bits), piece(b, b_bits)
    wide, narrow = sorted(
        pieces, key=lambda piece: (piece.shape().signed, len(piece)), reverse=True
    )
    small = len(narrow) <= _MAX_FABRIC_ROWS or len(wide) <= _MAX_FABRIC_SQUARE
    if small and not narrow.shape().signed:
        rows = (row.shift_left(place) for row, place in _rows(wide, narrow))
        exact = reduce(add, rows)[: len(wide) + len(narrow)]
        tile = as_operand(register(m, exact.as_signed() if wide.shape().signed else exact, name))
    else:
        tile = multiply(m, as_operand(wide), as_operand(narrow), name, enable)
    return tile, a_bits.start + b_bits.start


def _rows(value: Value, bits: Value) -> list[tuple[Value, int]]:
    """Those of a long multiplication by unsigned `bits`, which synthesis gives no DSP block."""
    return [(Mux(bit, value, Const(0, 0)), place) for place, bit in enumerate(bits)]


FABRIC_PRODUCT = 2


def fabric_product(m: Module, a: Value, b: Value, name: str, cut: int = 0) -> Value:
    """The product of unsigned operands in ordinary logic, without its lowest `cut` columns."""
    rows = [(row[max(cut - place, 0) :], max(place - cut, 0)) for row, place in _rows(a, b)]
    bits = len(a) + len(b) - cut
    first, second = carry_save(m, [row for row in rows if len(row[0])], 0, bits, f"{name}_heap")
    return register(m, (first + second)[:bits], name).shift_left(cut)


def short_products(
    m: Module, pairs: list[tuple[Value, Value]], constant: int, bits: int, name: str
) -> Value:
    """`constant` + Σ a · b modulo 2^bits, for unsigned b, after FABRIC_PRODUCT clocks."""
    return register(m, _short_products(m, pairs, constant, bits, name), name)


def _short_products(
    m: Module, pairs: list[tuple[Value, Value]], constant: int, bits: int, name: str
) -> Value:
    rows = [row for a, b in pairs for row in _rows(a, b)]
    first, second = carry_save(m, rows, constant, bits, f"{name}_heap")
    return (first + second)[:bits]


def guarded_latency(width: int) -> int:
    return product_latency(width) + 1


def guarded_product(
    m: Module,
    a: Value,
    b: Value,
    guard: Guard,
    drop: int,
    name: str,
    *,
    upward: bool = False,
    less: int = 0,
) -> Value:
    """a · b / 2^drop, rounded, and `less` so much. `b` has guard bits below its width.

    `a` is as wide, or else is a code with no guard bits, which counts as shifted left by as many.
    Rounding `upward` makes up for operands that were rounded down to this width.
    """
    width = len(as_operand(b)) - guard.bits
    a_guard, below_top = len(as_operand(a)) - width, width - guard.top
    a_high, b_high = a.shift_right(a_guard), b.shift_right(guard.bits)
    pairs = [
        (high.shift_right(below_top), low)
        for low, high in ((a[:a_guard], b_high), (b[: guard.bits], a_high))
    ]
    step = 1 << (drop - guard.bits - below_top)
    bits = max(step, 1 << (guard.bits + guard.top)).bit_length() + 1
    share = _short_products(
        m, pairs, (step - 1 if upward else step // 2) - less * step, bits, name
    ).as_signed()
    share = Taps(m, share, f"{name}_share", 1)[product_latency(width)]
    main = product(m, as_operand(a_high), as_operand(b_high), f"{name}_main")
    total = main.shift_left(guard.bits).shift_right(below_top) + share
    result = Signal(signed(2 * (width + guard.bits) - drop), name=name, reset_less=True)
    m.d.sync += result.eq(total.shift_right(drop - guard.bits - below_top))
    return result
