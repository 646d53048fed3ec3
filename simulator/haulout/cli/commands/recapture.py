"""haulout recapture"""

from typing import Annotated, Any

from typer import Argument, Option

from haulout.cli import options
from haulout.cli.printing import finish
from sealstats.errors import InputError


def _option(panel: str, metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar or None, help=text, rich_help_panel=panel)


_FORMULA = "A formula (default ~1) or a fixed number. Repeat it to compare models."
_MODEL, _PHOTO, _FILE, _SUMMER = "Model", "Photo-ID catalogue", "Reading the file", "Summer haul-outs"
_MORE, _NUMBERS, _SEARCH = "Further rates", "Abundance", "Fitting and comparing"
Many = list[str] | None
Text = str | None


def command(
    file: Annotated[
        str,
        Argument(
            help="MARK .inp, E-SURGE headed, a CSV or xlsx, a results file, or a study or its bundled name."
        ),
    ],
    survival: Annotated[
        Many, _option(_MODEL, "F", f"Survival, such as ~time, ~transient or ~age. {_FORMULA}")
    ] = None,
    recapture: Annotated[
        Many, _option(_MODEL, "F", f"Recapture, such as ~site, ~trap or ~mixture. {_FORMULA}")
    ] = None,
    movement: Annotated[
        Many, _option(_MODEL, "F", f"Movement, such as ~origin:destination. {_FORMULA}")
    ] = None,
    choose: Annotated[
        bool, _option(_MODEL, "", "Fit the usual models, and say which the data support.", "--choose")
    ] = False,
    fix: Annotated[
        Many, _option(_MODEL, "RATE=P", "Hold a rate, as 'movement from B to A = 0'. Repeatable.")
    ] = None,
    link: Annotated[
        Text, _option(_MODEL, "LINK", "For movement: multinomial (default, as MARK) or logit.")
    ] = None,
    covariates: Annotated[
        Many, _option(_MODEL, "FILE", "A table by year, site or pair of sites. Repeatable.")
    ] = None,
    unknown_age: Annotated[
        float | None, _option(_MODEL, "AGE", "For ~age: that at first sighting, where it is not known.")
    ] = None,
    abundance: Annotated[
        bool, _option(_NUMBERS, "", "Estimate the numbers each season, and their trend.", "--abundance")
    ] = False,
    unmarked: Annotated[
        Text, _option(_NUMBERS, "SHARE", "The share that cannot be recognised: 0.3, or 120/400.")
    ] = None,
    unmarked_se: Annotated[float | None, _option(_NUMBERS, "SE", "That share's standard error.")] = None,
    counts: Annotated[Text, _option(_NUMBERS, "FILE", "Yearly pup counts, to add to the trend.")] = None,
    count_cv: Annotated[
        float | None, _option(_NUMBERS, "CV", "The CV of a colony's count (default: the table's, or 0.1).")
    ] = None,
    count_sites: Annotated[Text, _option(_NUMBERS, "LIST", "The colonies to add up (default: all).")] = None,
    counts_sheet: Annotated[Text, _option(_NUMBERS, "NAME", "The counts' sheet, in a workbook.")] = None,
    trend_since: Annotated[
        float | None, _option(_NUMBERS, "YEAR", "The trend's first year (default: the first season).")
    ] = None,
    visits: Annotated[
        Text,
        _option(
            _NUMBERS,
            "LIST",
            "The robust design: visits in each season, as 3,3,2; or day, week, month or trip.",
        ),
    ] = None,
    absence: Annotated[
        Many, _option(_MORE, "F", "The chance of skipping the next season, such as ~1. Repeatable.")
    ] = None,
    returning: Annotated[
        Text, _option(_MORE, "F", "The chance of coming back (default ~1), or random.")
    ] = None,
    recovery: Annotated[
        Text,
        _option(_MORE, "F", "The chance that a dead animal is found. It brings in a catalogue's carcasses."),
    ] = None,
    certainty: Annotated[
        Text, _option(_MORE, "F", "The chance that a seen animal's state is told (default ~site).")
    ] = None,
    mixture_share: Annotated[Text, _option(_MORE, "F", "The share in mixture class 1 (default ~1).")] = None,
    criterion: Annotated[
        Text, _option(_SEARCH, "NAME", "What ranks the models: qaic (default) or aicc.")
    ] = None,
    c_hat: Annotated[
        Text, _option(_SEARCH, "C", "Variance inflation: a number (default 1), or estimate.")
    ] = None,
    starts: Annotated[
        int | None, _option(_SEARCH, "N", "Starting points for the search (default: until they agree).")
    ] = None,
    side: Annotated[
        Text, _option(_PHOTO, "SIDE", "left (default), right, both (jointly), pooled or either.", "--side")
    ] = None,
    miss_rate: Annotated[
        Text, _option(_PHOTO, "F", "Use both sides, with this rate of missed matches, or estimate.")
    ] = None,
    miss_sd: Annotated[
        Text, _option(_PHOTO, "SD", "How much the miss rate differs between seals, or estimate.")
    ] = None,
    miss_by: Annotated[
        Text, _option(_PHOTO, "HEADING", "Estimate a miss rate for each class in this column.")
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
    codes: Annotated[
        Text, _option(_FILE, "KIND", "What histories hold: sites, sides (multimark) or live-dead.")
    ] = None,
    unknown_state: Annotated[
        Text, _option(_FILE, "CODE", "The code for seen, with the site or state unknown.")
    ] = None,
    dead_code: Annotated[Text, _option(_FILE, "CODE", "The code for found dead.")] = None,
    season_start: Annotated[
        int | None, _option(_FILE, "MONTH", "The month (1-12) in which seasons start.")
    ] = None,
    day_first: Annotated[
        bool | None, _option(_FILE, "", "How to read 01/02/2024.", "--day-first/--month-first")
    ] = None,
    column: options.Column = None,
    ignore: options.Ignore = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    seed: options.Seed = None,
    overrides: options.Set = None,
    out: options.Out = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
) -> None:
    """Estimate survival, movement and numbers from sightings of known animals.

    If you are not sure which model to fit, add --choose.

    Example: haulout recapture thesis-left --movement "~I(1/distance)" --recapture "~effort"
    """
    settings = dict(locals())
    from haulout.studies.recapture.study import recapture as analyse

    for name in ("file", "peak", "overrides", "out", "no_report", "as_json"):
        del settings[name]
    if any("=" not in entry for entry in peak or ()):
        raise InputError("--peak needs a site and a day. Write it like --peak 'Isle of May=28 October'.")
    settings["peaks"] = dict(entry.rsplit("=", 1) for entry in peak or ())
    settings |= {name: settings[name] or None for name in ("summer", "choose", "abundance")}
    given = {name: value for name, value in settings.items() if value not in ([], {})}
    finish(analyse(file, overrides, **given), as_json, out, not no_report)
