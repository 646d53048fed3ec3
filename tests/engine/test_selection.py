"""Each short cut of the selecting kernels lists the seals that a plain comparison would."""

import numpy as np
import pytest

from haulout.engine.draws import Streams
from haulout.engine.state import selection
from haulout.engine.state.layout import AGE, COLONY, KEY, MAX_AGE, SEX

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
    luck = selection.luck_of(wide[KEY], streams.yearly("test", 7))

    def check(kernel, expected, *arguments):
        places = np.zeros(5000, np.uint32)
        count = kernel(first, last, places, *arguments)
        wanted = np.zeros(5000, np.uint32)  # other threads own the rest
        wanted[first : first + count] = first + np.flatnonzero(expected[first:last])
        assert count == expected[first:last].sum() and (places == wanted).all()

    check(selection.select, luck < chance, wide, narrow, streams.lasting("test"), 7, table, selection.ALIKE)
    check(selection.members, chance > 0, narrow, table > 0)
