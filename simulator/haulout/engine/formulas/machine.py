"""One kernel that works out any formula, a block of seals at a time.

An instruction is a row of `code`: its operation, the register that it fills, and up to four numbers. For
arithmetic these are the registers that it reads. A register holds one value for each seal of the block, so
each operation is a short vectorised loop in the nearest cache, and choosing it costs next to nothing. The
last instruction stores a value for each seal, or selects those that something befalls; it fills no
register, and names the one after the last in use.
"""

import math
import threading
from typing import NamedTuple

import numpy as np

from haulout.engine.compiled import list_flagged, loop, scratch, step
from haulout.engine.draws import again, draw, uniform
from haulout.engine.formulas import maths
from haulout.engine.state.layout import AGE, COLONY, KEY, SEX, Seals

_BLOCK = 512
LARGEST = 1e150  # of a trait or a weight, whose squares and sums must be finite too
_OWN = threading.local()
_ROUNDING = 1e-9  # by which a chance may pass 1

# In the order of their codes. Loads take (whose, row); an allele also its shift and mask. Draws take their
# parameters, then their stream and whose luck it is. "linear" takes a register and two tables.
OPERATIONS = (
    *("table", "narrow", "wide", "extra", "allele"),
    *("+", "-", "*", "/", "square", "min", "max", "abs", "==", "!=", "<", "<=", "and", "or", "ifelse"),
    *("exp", "log", "expit", "logit", "sqrt", "floor", "ceil", "round", "resist", "unsigned"),
    *("**", "%", "log10", "sin", "cos"),
    *("bernoulli", "uniform", "normal", "lognormal", "exponential", "binomial", "poisson", "gamma", "beta"),
    *("linear", "store", "select"),
)
TABLE, NARROW, WIDE, EXTRA, ALLELE = range(5)
ADD, SUBTRACT, MULTIPLY, DIVIDE, SQUARE, MIN, MAX, ABS, EQUAL, UNEQUAL, LESS, AT_MOST = range(5, 17)
AND, OR, IFELSE, EXP, LOG, EXPIT, LOGIT, SQRT, FLOOR, CEIL, ROUND, RESIST, UNSIGNED = range(17, 30)
POWER, MODULO, LOG10, SIN, COS = range(30, 35)
BERNOULLI, UNIFORM, NORMAL, LOGNORMAL, EXPONENTIAL, BINOMIAL, POISSON, GAMMA, BETA = range(35, 44)
LINEAR, STORE, SELECT = range(44, 47)


class Inputs(NamedTuple):
    """What a program reads besides the seals."""

    code: np.ndarray
    tables: np.ndarray  # flattened, one after another
    # For each table: where it starts, its steps for replicate, colony, sex and age, and its last age.
    layouts: np.ndarray
    streams: np.ndarray  # (draw, replicate)
    extras: np.ndarray  # (row, place)
    # The parents of the pup at place p, in replicate r, are at `mothers` and `fathers`[p + offsets[r]].
    mothers: np.ndarray
    fathers: np.ndarray
    offsets: np.ndarray


class Outputs(NamedTuple):
    values: np.ndarray  # by place
    faulty: np.ndarray  # the place of a seal whose value is impossible, or -1


def run(spans: np.ndarray, places: np.ndarray, seals: Seals, inputs: Inputs, outputs: Outputs) -> int:
    """Follow the instructions for these seals, and give the number selected. It stops at the first fault."""
    return _run(
        spans,
        places,
        seals,
        seals.wide.view(np.float64),
        inputs,
        outputs,
        _registers(inputs.code.item(-1, 1)),
    )


def _registers(count: int) -> np.ndarray:
    """This thread's own, each starting a line of the cache."""
    if len(getattr(_OWN, "registers", ())) <= count:
        count, width = 2 * count + 1, _BLOCK + 8
        room = np.empty(count * width + 8)
        _OWN.registers = room[-room.ctypes.data % 64 // 8 :][: count * width].reshape(count, width)
    return _OWN.registers


@loop
def _run(
    spans: np.ndarray,
    places: np.ndarray,
    seals: Seals,
    reals: np.ndarray,
    inputs: Inputs,
    outputs: Outputs,
    registers: np.ndarray,
) -> int:
    (wide, narrow), code = seals, inputs.code
    flags, bits, found = scratch(np.uint8), scratch(np.uint64), np.int64(0)
    for span in spans:
        replicate = span.replicate
        for start in range(span.first, span.last, _BLOCK):
            end = min(start + _BLOCK, span.last)
            keys = wide[KEY, start:end]
            for line in range(len(code)):
                operation, a, b, c, d = (
                    code[line, 0],
                    code[line, 2],
                    code[line, 3],
                    code[line, 4],
                    code[line, 5],
                )
                out = registers[code[line, 1], : end - start]
                if operation == TABLE:
                    _look_up(out, inputs.tables, inputs.layouts[a], replicate, narrow, start)
                elif operation <= ALLELE:
                    parents = inputs.mothers if a == 1 else inputs.fathers
                    parents = parents[start + inputs.offsets[replicate] :] if a else parents[:0]
                    if operation == NARROW:
                        _load(out, narrow[b], start, parents)
                    elif operation == ALLELE:
                        _load_allele(out, wide[b], start, parents, np.uint64(c), np.uint64(d))
                    else:
                        _load(out, reals[b] if operation == WIDE else inputs.extras[b], start, parents)
                elif operation <= IFELSE:
                    _arithmetic(operation, out, registers[a], registers[b], registers[c])
                elif operation <= COS:
                    _function(operation, out, registers[a], registers[b])
                elif operation <= BETA:
                    _luck(bits, inputs.streams[c, replicate], keys, narrow[COLONY, start:end], d)
                    _draw(operation, out, registers[a], registers[b], bits)
                elif operation == LINEAR:
                    one, other = inputs.layouts[b], inputs.layouts[c]
                    slope = inputs.tables[one[0] + replicate * one[1]]
                    own, intercept = registers[a], inputs.tables[other[0] + replicate * other[1]]
                    for i in range(out.size):
                        out[i] = own[i] * slope + intercept
                else:
                    if operation == STORE:
                        sound = _store(outputs.values[start:end], registers[a], b, flags)
                    else:
                        stream = inputs.streams[-1, replicate]
                        sound = _select(keys, stream, registers[a], registers[b], registers[c], d, flags)
                    if not sound:
                        for i in range(end - start - 1, -1, -1):
                            if flags[i] == 2:
                                outputs.faulty[0] = start + i
                        return found  # type: ignore[return-value]
                    if operation == SELECT:
                        found = list_flagged(flags, start, end, places, found)
    return found  # type: ignore[return-value]


@step
def _look_up(
    out: np.ndarray, tables: np.ndarray, layout: np.ndarray, replicate: int, narrow: np.ndarray, start: int
) -> None:
    table = tables[layout[0] + replicate * layout[1] :]
    by_colony, by_sex, by_age = np.uint32(layout[2]), np.uint32(layout[3]), np.uint32(layout[4])
    if not by_colony | by_sex | by_age:
        value = table[0]
        for i in range(out.size):
            out[i] = value
        return
    age, sex, colony, oldest = narrow[AGE, start:], narrow[SEX, start:], narrow[COLONY, start:], layout[5]
    cells = scratch(np.uint32)
    for i in range(out.size):  # apart from the looking up, so that it is vectorised
        own = np.uint32(min(age[i], np.int16(oldest))) * by_age
        cells[i] = np.uint32(colony[i]) * by_colony + np.uint32(sex[i]) * by_sex + own
    for i in range(out.size):
        out[i] = table[cells[i]]


@step
def _load(out: np.ndarray, row: np.ndarray, start: int, parents: np.ndarray) -> None:
    if parents.size:
        for i in range(out.size):
            out[i] = row[parents[i]]
    else:
        own = row[start:]
        for i in range(out.size):
            out[i] = own[i]


@step
def _load_allele(
    out: np.ndarray, row: np.ndarray, start: int, parents: np.ndarray, shift: np.uint64, mask: np.uint64
) -> None:
    if parents.size:
        for i in range(out.size):
            out[i] = np.int32(row[parents[i]] >> shift & mask)
    else:
        own = row[start:]
        for i in range(out.size):
            out[i] = np.int32(own[i] >> shift & mask)


@maths.inlined
def _truth(holds: bool, a: float, b: float) -> float:
    return (1.0 if holds else 0.0) if (a == a) & (b == b) else np.nan


@step
def _arithmetic(operation: int, out: np.ndarray, a: np.ndarray, b: np.ndarray, c: np.ndarray) -> None:
    if operation == ADD:
        for i in range(out.size):
            out[i] = a[i] + b[i]
    elif operation == SUBTRACT:
        for i in range(out.size):
            out[i] = a[i] - b[i]
    elif operation <= MULTIPLY or operation == SQUARE:
        other = a if operation == SQUARE else b
        for i in range(out.size):
            out[i] = a[i] * other[i]
    elif operation == DIVIDE:
        for i in range(out.size):
            out[i] = a[i] / b[i]
    elif operation <= MAX:
        for i in range(out.size):
            x, y = a[i], b[i]
            out[i] = x if (x != x) | (y == y) & ((x < y) == (operation == MIN)) else y
    elif operation == ABS:
        for i in range(out.size):
            out[i] = abs(a[i])
    elif operation <= AT_MOST:
        below, same = operation != EQUAL, (operation == EQUAL) | (operation == AT_MOST)
        for i in range(out.size):
            x, y = a[i], b[i]
            out[i] = _truth((x < y) & below | (x == y) & same | (x > y) & (operation == UNEQUAL), x, y)
    elif operation == AND:
        for i in range(out.size):
            x, y = a[i], b[i]
            out[i] = 0.0 if (x == 0) | (y == 0) else _truth(True, x, y)
    elif operation == OR:
        for i in range(out.size):
            x, y = a[i], b[i]
            out[i] = 1.0 if (abs(x) > 0) | (abs(y) > 0) else _truth(False, x, y)
    else:
        for i in range(out.size):
            test, yes, no = a[i], b[i], c[i]
            out[i] = no if test == 0 else yes if test == test else test


@step
def _exp(out: np.ndarray, a: np.ndarray, sign: float) -> None:
    for i in range(out.size):
        out[i] = maths.exp(sign * a[i])


@step
def _log(out: np.ndarray, a: np.ndarray) -> None:
    for i in range(out.size):
        out[i] = maths.log(a[i])


@step
def _function(operation: int, out: np.ndarray, a: np.ndarray, b: np.ndarray) -> None:
    if operation in (EXP, EXPIT):
        _exp(out, a, 1.0 if operation == EXP else -1.0)
        for i in range(out.size if operation == EXPIT else 0):
            out[i] = 1 / (1 + out[i])
    elif operation in (LOG, LOGIT):
        odds = scratch(np.float64)
        for i in range(out.size if operation == LOGIT else 0):
            odds[i] = a[i] / (1 - a[i])
        _log(out, odds if operation == LOGIT else a)
    elif operation == SQRT:
        for i in range(out.size):
            out[i] = math.sqrt(a[i])
    elif operation <= ROUND:
        for i in range(out.size):
            x = a[i]
            out[i] = np.floor(x) if operation == FLOOR else np.ceil(x) if operation == CEIL else np.rint(x)
    elif operation == RESIST:  # the chance `a`, with its odds divided by `b`
        for i in range(out.size):
            x = a[i]
            resisted = x / (x + (1 - x) * b[i])
            out[i] = resisted if (x > 0) & (x < 1) else x
    elif operation == UNSIGNED:
        for i in range(out.size):
            out[i] = a[i] if a[i] >= 0 else np.nan
    else:
        for i in range(out.size):
            out[i] = _seldom(operation, a[i], b[i])


@step
def _seldom(operation: int, x: float, y: float) -> float:
    if operation == POWER:
        return x**y if x == x and y == y else np.nan
    if operation == MODULO:
        return np.mod(x, y)
    return np.log10(x) if operation == LOG10 else np.sin(x) if operation == SIN else np.cos(x)


@step
def _luck(bits: np.ndarray, stream: np.uint64, keys: np.ndarray, colony: np.ndarray, sharing: int) -> None:
    """Each seal's own bits; or with `sharing` 1, her colony's; or with 2, everyone's."""
    for i in range(keys.size):
        shared = np.uint64(colony[i] + 1 if sharing == 1 else 0)
        key = keys[i]
        bits[i] = draw(stream, shared if sharing else key)


@step
def _draw(operation: int, out: np.ndarray, a: np.ndarray, b: np.ndarray, bits: np.ndarray) -> None:
    if operation == BERNOULLI:
        for i in range(out.size):
            chance = a[i]
            drawn = 1.0 if uniform(bits[i]) < chance else 0.0
            out[i] = drawn if (chance >= 0) & (chance <= 1 + _ROUNDING) else np.nan
    elif operation == UNIFORM:
        for i in range(out.size):
            low, high = a[i], b[i]
            drawn = low + (high - low) * uniform(bits[i])
            out[i] = drawn if low <= high else np.nan
    elif operation <= LOGNORMAL:
        scores = out if operation == NORMAL else scratch(np.float64)
        for i in range(out.size):
            drawn = a[i] + b[i] * maths.normal(bits[i])
            scores[i] = drawn if b[i] >= 0 else np.nan
        if operation == LOGNORMAL:
            _exp(out, scores, 1.0)
    else:
        for i in range(out.size):
            out[i] = _drawn_singly(operation, a[i], b[i], bits[i])


@step
def _drawn_singly(operation: int, x: float, y: float, bits: np.uint64) -> float:
    if operation == EXPONENTIAL:
        return -x * math.log1p(-uniform(bits)) if x >= 0 else np.nan
    if operation == BINOMIAL:
        return maths.binomial(uniform(bits), x, y)
    if operation == POISSON:
        return maths.poisson(uniform(bits), x)
    logged = maths.log_gamma_draw(bits, x)
    if operation == GAMMA:
        return y * math.exp(logged) if y >= 0 else np.nan
    return 1 / (1 + math.exp(maths.log_gamma_draw(again(bits, -1), y) - logged))


@step
def _store(values: np.ndarray, a: np.ndarray, checked: int, flags: np.ndarray) -> bool:
    """Say whether every value is possible. If not, store none, and set the flags of the others to 2."""
    faults = np.uint8(0)
    for i in range(values.size if checked else 0):
        flags[i] = flag = np.uint8(0 if abs(a[i]) <= LARGEST else 2)
        faults = np.uint8(faults | flag)
    for i in range(0 if faults else values.size):
        values[i] = a[i]
    return not faults


@step
def _select(
    keys: np.ndarray,
    stream: np.uint64,
    chances: np.ndarray,
    factors: np.ndarray,
    multiples: np.ndarray,
    of_escape: int,
    flags: np.ndarray,
) -> bool:
    """Flag the seals that it befalls, and say whether every chance is possible. If not, their flags are 2.

    With `of_escape` the factor multiplies the chance that it does not, as of survival where it is a death.
    """
    faults = np.uint8(0)
    for i in range(keys.size):
        usual, factor = 1 - chances[i] if of_escape else chances[i], factors[i]
        own = usual * factor if usual != 0 else 0.0
        chance = (1 - own if of_escape else own) * multiples[i]
        flag = np.uint8(uniform(draw(stream, keys[i])) < chance)
        flags[i] = flag = np.uint8(flag if (own >= 0) & (own <= 1 + _ROUNDING) else 2)
        faults = np.uint8(faults | flag)
    return faults < 2  # type: ignore[return-value]
