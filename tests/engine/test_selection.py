"""Each short cut of the selecting kernels lists the seals that a plain comparison would."""

import numpy as np
import pytest

from haulout.engine.draws import Streams
from haulout.engine.state import selection
from haulout.engine.state.layout import AGE, COLONY, KEY, MAX_AGE, SEX, SPAN, Seals
from haulout.engine.state.selection import Chances
from haulout.engine.streams import draw_bits, uniforms

SHAPE = (3, 2, 6)
FROM_AGE = np.broadcast_to(np.arange(6) >= np.array([[2], [5]]), SHAPE)
UNEVEN = np.random.default_rng(1).random(SHAPE)
TABLES = {
    "nobody": np.zeros(SHAPE),
    "everybody": np.ones(SHAPE),
    "one chance from an age on": 0.6 * FROM_AGE,
    "one sex": 0.6 * FROM_AGE * np.array([[0], [1]]),
    "one colony": 0.6 * FROM_AGE * (np.arange(3) == 1)[:, None, None],
    "pups only": np.ones(SHAPE) * (np.arange(6) == 0),
    "some ages": 0.3 * np.ones(SHAPE) * np.array([[0, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 0]]),
    "a gap in the ages": 0.3 * np.ones(SHAPE) * np.array([0, 1, 0, 1, 0, 0]),
    "rare": 0.049 * UNEVEN * FROM_AGE,
    "uneven": UNEVEN,
}


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize(("first", "last"), [(0, 0), (0, 1), (0, 64), (3, 68), (0, 1025), (700, 5000)])
def test_the_seals_listed(name, first, last):
    random, streams, table = np.random.default_rng(2), Streams(1, 1), TABLES[name]
    wide, narrow = random.integers(0, 2**64, (1, 5000), np.uint64), np.zeros((3, 5000), np.int16)
    narrow[AGE] = random.choice([*range(8), MAX_AGE], 5000)
    narrow[SEX], narrow[COLONY] = random.integers(0, 2, 5000), random.integers(0, 3, 5000)
    chance = table[narrow[COLONY], narrow[SEX], np.minimum(narrow[AGE], 5)]
    luck = uniforms(draw_bits(streams.yearly("test", 7), wide[KEY]))
    spans, stream = np.array([(0, first, last)], SPAN), np.array([streams.yearly("test", 7)])

    def check(kernel, expected, *arguments):
        places = np.zeros(5000, np.uint32)
        count = kernel(spans, places, *arguments)
        assert places[:count].tolist() == (first + np.flatnonzero(expected[first:last])).tolist()
        assert not places[last - first :].any()  # other threads own the rest

    seals, chances, resistance = Seals(wide, narrow), Chances.of(table[None]), random.lognormal(size=5000)
    check(selection.select, luck < chance, seals, stream, chances, selection.ALIKE)
    resisted = chance / (chance + (1 - chance) * resistance)
    check(selection.select, luck < resisted, seals, stream, chances, resistance)
    check(selection.members, chance > 0, narrow, Chances.of(table[None] > 0))
    selection.count_members(spans, total := np.zeros(1, np.int64), narrow, Chances.of(table[None] > 0))
    assert total == np.count_nonzero(chance[first:last])


@pytest.mark.parametrize("other", [0.0, 0.5], ids=["one chance", "several"])
def test_a_draw_that_ties_with_its_chance_in_the_first_bits_is_compared_in_full(other):
    seals = Seals(np.array([[12345]], np.uint64), np.zeros((3, 1), np.int16))
    stream, spans = np.ones(1, np.uint64), np.array([(0, 0, 1)], SPAN)
    luck = uniforms(draw_bits(stream, seals.wide[KEY]))[0]
    for chance, picked in ((luck, 0), (np.nextafter(luck, 1), 1)):
        chances = Chances.of(np.array([chance, other]).reshape(1, 1, 2, 1))
        assert (
            selection.select(spans, np.zeros(1, np.uint32), seals, stream, chances, selection.ALIKE) == picked
        )
