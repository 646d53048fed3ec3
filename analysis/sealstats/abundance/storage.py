"""A posterior as a netCDF-4 file, laid out as ArviZ's InferenceData: `arviz.from_netcdf(path)` opens it."""

from collections.abc import Mapping, Sequence
from typing import Any

import h5py
import numpy as np

from sealstats.abundance.model import BY_COLONY
from sealstats.abundance.posterior import Posterior
from sealstats.formats.text import PathLike

FORMAT, VERSION = "haulout-draws", 1
Variables = Mapping[str, tuple[Sequence[str], np.ndarray]]


def write_draws(posterior: Posterior, path: PathLike, provenance: Mapping[str, Any]) -> None:
    """The groups are `posterior`, `prior` and `observed_data`. `provenance` becomes attributes."""
    model = posterior.model
    known = np.where(model.known, 1.0, np.nan)
    draws = _parameters(posterior, posterior.values) | {
        "pups": (("year", "colony"), posterior.pups * known),
        "females": (("year", "colony"), posterior.females * known),
        "adults": (("year", "colony"), posterior.adults * known),
        "last_state": (("colony", "age"), posterior.last_state),
    }
    scores = np.random.default_rng(0).standard_normal((len(posterior.rates), len(model.parameters.names)))
    axes = {
        "chain": np.arange(posterior.chains),
        "draw": np.arange(len(posterior.rates) // posterior.chains),
        "year": model.years,
        "colony": np.array(model.colonies, dtype=h5py.string_dtype()),
        "age": np.arange(model.maturity + 1),
    }
    with h5py.File(path, "w", track_order=True) as file:
        facts = {"format": FORMAT, "format_version": VERSION, "method": posterior.method, **provenance}
        file.attrs.update(facts | {"log_marginal_likelihood": posterior.log_evidence})
        for name, variables in (
            ("posterior", draws),
            ("prior", _parameters(posterior, model.parameters(scores))),
        ):
            chained = {
                key: (("chain", "draw", *dims), posterior.by_chain(x)) for key, (dims, x) in variables.items()
            }
            _write_group(file, name, chained, axes)
        observed: dict[str, tuple[Sequence[str], np.ndarray]] = {}
        for series in model.series:
            name, pooled = "haul_out_count" if series.hauled_out else "count", series.places != model.colonies
            tables = {f"{name}s": series.counts}
            tables |= {f"{name}_cvs": series.own_cvs} if np.isfinite(series.own_cvs).any() else {}
            for key, table in tables.items():
                observed[key] = (("year",), table[:, 0]) if pooled else (("year", "colony"), table)
        _write_group(file, "observed_data", observed, axes)


def _parameters(
    posterior: Posterior, values: Mapping[str, np.ndarray]
) -> dict[str, tuple[Sequence[str], np.ndarray]]:
    """The free parameters. Those named like beta[COLONY] are gathered along `colony`."""
    colonies = posterior.model.colonies
    variables: dict[str, tuple[Sequence[str], np.ndarray]] = {}
    for name in posterior.model.parameters.names:
        stem, _, colony = name.removesuffix("]").partition("[")
        if colony in colonies and stem in BY_COLONY:
            empty = np.full((len(values[name]), len(colonies)), np.nan)
            variables.setdefault(stem, (("colony",), empty))[1][:, colonies.index(colony)] = values[name]
        else:
            variables[name.replace("/", "\u2215")] = (), values[name]
    return variables


def _write_group(file: h5py.File, name: str, variables: Variables, axes: Mapping[str, np.ndarray]) -> None:
    group = file.create_group(name, track_order=True)
    for axis in dict.fromkeys(axis for dims, _ in variables.values() for axis in dims):
        group.create_dataset(axis, data=axes[axis]).make_scale(axis)
    for key, (dims, data) in variables.items():
        dataset = group.create_dataset(key, data=data, compression="gzip", compression_opts=1, shuffle=True)
        for position, axis in enumerate(dims):
            dataset.dims[position].attach_scale(group[axis])
