"""Hand-made populations, so that sampling is tested apart from the model."""

from types import SimpleNamespace

import numpy as np

from haulout.engine.draws import Streams
from haulout.engine.sampling.photo_id import observers
from haulout.scenario.photo_id import Markings, PhotoId, SummerPhotoId
from haulout.scenario.view import View

EVEN = {"good": 1, "medium": 1, "bad": 1}


def view(count, year=2000, **columns):
    """The same `count` seals whatever the year: mothers aged 10 at the first colony, unless told."""
    key = np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64)
    defaults = {"age": np.int16(10), "sex": np.uint8(0), "colony": np.int16(0), "bred": np.True_}
    filled = {name: np.full(count, columns.get(name, v), v.dtype) for name, v in defaults.items()}
    natal = np.full(count, columns.get("natal", filled["colony"]), np.int16)
    return View(year=year, id=np.arange(1, count + 1), key=key, natal=natal, **filled)


def scenario(photo_id=None, summer=None, colonies=("A",)):
    return SimpleNamespace(
        colony_names=list(colonies),
        breeding=SimpleNamespace(female_maturity=6, male_maturity=8),
        markings=Markings(),
        photo_id=None if photo_id is None else PhotoId(**photo_id),
        summer_photo_id=None if summer is None else SummerPhotoId(**summer),
    )


def observe(views, replicate=1, **settings):
    (observer,) = observers(scenario(**settings), Streams(1, replicate))
    for each in views:
        if observer.wants(each.year):
            observer.observe(each)
    return observer.tables()


def assert_share(flags, expected):
    """Within four binomial standard errors."""
    assert len(flags) > 100
    assert abs(np.mean(flags) - expected) <= 4 * np.sqrt(expected * (1 - expected) / len(flags))
