"""haulout recapture"""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from haulout.cli import options
from sealstats.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 60


def _option(panel: str, metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar or None, help=text, rich_help_panel=panel)


_FORMULA = "A formula (default ~1) or a fixed number. Repeat it to compare models."
_MODEL, _PHOTO, _FILE, _SUMMER = "Model", "Photo-ID catalogue", "Reading the file", "Summer haul-outs"
Many = list[str] | None
Text = str | None


def command(
    file: Annotated[
        str,
        Argument(
            help="MARK .inp, E-SURGE headed, a CSV or xlsx, a results file, or a study or its bundled name."
        ),
    ],
    survival: Annotated[Many, _option(_MODEL, "F", f"Survival, such as ~time. {_FORMULA}")] = None,
    recapture: Annotated[Many, _option(_MODEL, "F", f"Recapture, such as ~site. {_FORMULA}")] = None,
    movement: Annotated[
        Many, _option(_MODEL, "F", f"Movement, such as ~origin:destination. {_FORMULA}")
    ] = None,
    link: Annotated[
        Text, _option(_MODEL, "LINK", "For movement: multinomial (default, as MARK) or logit.")
    ] = None,
    covariates: Annotated[
        Many, _option(_MODEL, "FILE", "A table by year, site or pair of sites. Repeatable.")
    ] = None,
    c_hat: Annotated[
        Text, _option(_MODEL, "C", "Variance inflation: a number (default 1), or estimate.")
    ] = None,
    starts: Annotated[int | None, _option(_MODEL, "N", "Starting points for the search (default 5).")] = None,
    side: Annotated[
        Text, _option(_PHOTO, "SIDE", "left (default), right, both (jointly), or either.", "--side")
    ] = None,
    miss_rate: Annotated[
        Text, _option(_PHOTO, "F", "Use both sides, with this rate of missed matches, or estimate.")
    ] = None,
    peak: Annotated[
        Many, _option(_PHOTO, "SITE=DAY", "A peak of pupping, as 'Isle of May=28 Oct'. Repeatable.")
    ] = None,
    replicate: Annotated[
        int | None, _option(_PHOTO, "N", "Analyse only this replicate of a results file.")
    ] = None,
    summer: Annotated[bool, _option(_SUMMER, "", "Estimate abundance by Hiby's method.", "--summer")] = False,
    mark_survival: Annotated[
        float | None, _option(_SUMMER, "S", "Yearly survival of marks (default: estimate).")
    ] = None,
    selection: Annotated[
        float | None, _option(_SUMMER, "Q", "The factor for choosing well-marked seals.")
    ] = None,
    years: Annotated[Text, _option(_FILE, "LIST", "The year of each occasion, as 1999,2000,2002.")] = None,
    intervals: Annotated[Text, _option(_FILE, "LIST", "The time between occasions, as 1,2.")] = None,
    unsampled: Annotated[Text, _option(_FILE, "LIST", "When nobody looked, as 2003,Donna Nook:2004.")] = None,
    sites: Annotated[Text, _option(_FILE, "LIST", "Names for the site codes, in their order.")] = None,
    groups: Annotated[
        Text, _option(_FILE, "LIST", "Names for a .inp's columns of counts, as male,female.")
    ] = None,
    individual_covariates: Annotated[
        Text, _option(_FILE, "LIST", "Names for a .inp's further columns.")
    ] = None,
    season_start: Annotated[
        int | None, _option(_FILE, "MONTH", "The month (1-12) in which seasons start.")
    ] = None,
    day_first: Annotated[
        bool | None, _option(_FILE, "", "How to read 01/02/2024.", "--day-first/--month-first")
    ] = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    seed: options.Seed = None,
    overrides: options.Set = None,
    out: options.Out = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
) -> None:
    """Estimate survival, recapture and movement, or summer abundance, from sightings of known animals.

    Example: haulout recapture thesis-left --movement "~I(1/distance)" --recapture "~effort"
    """
    settings = dict(locals())
    from haulout.cli.printing import print_json
    from haulout.results.folder import output_folder
    from haulout.studies.recapture.result import RecaptureResult, report_name
    from haulout.studies.recapture.study import recapture as analyse

    for name in ("file", "peak", "overrides", "out", "no_report", "as_json"):
        del settings[name]
    if any("=" not in entry for entry in peak or ()):
        raise InputError("--peak needs a site and a day. Write it like --peak 'Isle of May=28 October'.")
    settings["peaks"] = dict(entry.rsplit("=", 1) for entry in peak or ())
    given = {name: value for name, value in settings.items() if value not in ([], {})} | {
        "summer": summer or None
    }
    result = analyse(file, overrides, **given)
    folder = output_folder(out, result.study.name)
    result.write(folder, report=not no_report)
    report = None if no_report else folder / report_name(folder)
    if as_json:
        print_json(result.summary() | {"report": report})
        return
    print(f"{result.finding}\n")
    _print(result.estimates, "Estimates, with 95% intervals")
    if isinstance(result, RecaptureResult):
        best = result.model_set.best
        if any(term != "Intercept" for _, term in best.names):
            _print(best.coefficient_table(), f"Coefficients on the logit scale: {best.model.name}")
        _print(result.models, f"Models, with c-hat {best.c_hat:.3g}")
        if result.goodness is not None and len(result.goodness.components):
            _print(result.goodness.table(), f"Goodness of fit: c-hat {result.goodness.c_hat:.2f}")
        if result.side == "left" and result.study.side is None:
            print("This is the left side. For the right add --side right, and for both together --side both.")
    if result.performance is not None:
        _print(result.performance, "Over the replicates")
    print(f"Tables: {folder}" + (f"\nReport: {report}" if report else ""))


def _print(table: "pd.DataFrame", title: str) -> None:
    from haulout.cli.printing import print_frame
    from haulout.studies.recapture.result import readable

    part = f" (the first {_MOST_ROWS} of {len(table):,} rows)" * (len(table) > _MOST_ROWS)
    print_frame(readable(table.head(_MOST_ROWS)), title + part)
