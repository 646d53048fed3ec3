"""Headings and labels as teams write them, in the languages of the grey seal's range."""

import re


def _listed(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


def _set(text: str) -> frozenset[str]:
    return frozenset(text.casefold().split())


_SCALE = re.compile(
    r"(?i)(?:(?<![^\W_])in?[ _]|[(\[,_]\s*|(?<=[a-z]) (?=thousands$|hundreds$))"
    r"(?P<word>thousands?|hundreds?|tusen|tusind\w*|tusental|tausend\w*|tsd|duizend\w*|milliers|k(?=[)\]]|$))"
    r"(?=( of \w+)?\s*([)\].;:,_]|$))|(?<![a-z])en (?P<french>milliers)"
    r"|(?:(?<![a-z])[x\u00d7]\s*|[(\[]\s*\*?\s*(?=\S+[)\]])|\bin (?=1[,. ]?000))"
    r"(?P<figure>1[,. ]?000|100|10(?:\^[23]|[\u00b2\u00b3]))(?:'?s)?(?![\w%])"
    r"|(?<![\d,.])(?<!\d )(?P<noughts>['\u2019]000s?|1?,?000'?s|(?<=\()000(?=\)))(?!\w)"
)
_OF_WHICH = re.compile(
    r"(?i)\W*(of (which|whom|these|those)|o/w|thereof|incl|including|davon|darunter|hvorav|herav|heraf|"
    r"varav|waarvan|dont|joista)(?![^\W_])"
)


def scale_of(text: str) -> int:
    """1000 for a heading such as "Pups (thousands)", "Pups ('000s)" or "Pups x1000"; usually 1."""
    if not (found := _SCALE.search(text)):
        return 1
    unit = (found["word"] or found["figure"] or "").casefold()
    return 100 if unit in ("hundred", "hundreds", "100", "10^2", "10\u00b2") else 1000


def is_of_which(label: str) -> bool:
    """Whether a label says that its seals are among those of the row or column before it."""
    return bool(_OF_WHICH.match(label))


def words(text: str) -> list[str]:
    """The words of a heading, whether it is written as Total pups, total_pups or TotalPups."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _SCALE.sub(" ", text) if len(text) > 5 else text).casefold()
    parted = re.sub(r"\b([sc])\. ?([edvi])\b\.?", r"\1\2", parted)
    parted = re.sub(
        r"\b(sub|non|haul|white|new(?=.born))[- ](?=adult|pup|breed|out|coat|born)", r"\1", parted
    )
    parted = re.sub(r"\bjeunes? de l['\u2019]année|\byoung[ -]of[ -](the[ -])?year", "yoy", parted)
    return re.findall(
        r"[^\W\d_]+|\d+\+?|%", parted.replace("all ages", "allages").replace("to date", "todate")
    )


# Whole headings, the likeliest first.
YEAR = _listed(
    "year, season, breeding season, years, yr, survey year, pupping season, breeding year, år, aar, jahr, "
    "jaar, seizoen, saison, année, annee, ár, vuosi, aasta, año, blwyddyn, rok, год"
)
COLONY = _listed(
    "colony, site, colony name, site name, island, location, breeding site, locality, kolonie, koloni, "
    "colonie, colonia, lokal, lokalitet, locatie, standort, ort, lieu, staður, paikka, safle, region, area, "
    "population, område, gebiet, gebied, région, alue, haul-out site, haul-out name, "
    "survey area, fylke, län"
)
DATE = _listed("date, survey date, count date, flight date, date of survey, datum, dato, fecha, dyddiad, pvm")
REMARKS = _listed(
    "notes, note, comments, comment, remarks, remark, source, sources, reference, references, method, "
    "observer, bemerkung, bemerkungen, opmerking, opmerkingen, kommentar, merknad, remarques, commentaire"
)
SPECIES = _listed("species, scientific name, taxon, vernacular name, art, soort, espèce")
TOTALS = _set(
    "total totals grandtotal subtotal sum sums all allcolonies allregions allsites allyears overall totalt "
    "totaal totale summe summa gesamt insgesamt ialt yhteensä kokku samtals alls cyfanswm somme ttl σ celkem "
    "razem всего итого"
)

# Single words.
SUMMING = TOTALS | _set("combined whole entire both")
REGIONAL = _set(
    "coast region regional area district sea shelf gulf unit smu national uk county province stock"
)
COUNTRIES = _set(
    "wales scotland england britain gb ireland norway sweden denmark finland estonia iceland germany "
    "netherlands france canada usa russia baltic cymru norge sverige danmark deutschland nederland europe"
)
# These tell one place from another of the same name.
SIDES = _set(
    "north south east west northern southern eastern western n s e w ne nw se sw inner outer upper lower "
    "middle central great little big main nord süd ost sør syd øst vest väst noord zuid oost sud est ouest"
)
TERRAIN = _set(
    "the of and island islands isle isles is i point pt nnr colony beach beaches bay cove caves cave rock "
    "rocks skerry skerries head sands bank dunes shore cliffs gap ness holm mainland islet islets reef spit "
    "group"
)
PRODUCTION = _set("production born births produktion produksjon productie naissances geburten")
PUPS = _set(
    "pup pups yoy unger ungar unge kutar kuutit jungtiere welpen chiots petits nouveau nés kópar pojad crías"
)
STAGES = _set(
    "whitecoat whitecoats white whites moulted moulteds molted moulters moulting molting weaned weaners "
    "weanlings suckling nursing stage class blanchons sevrés kvitunger young"
)
UNSORTED = _set("unsexed unknown unk undetermined unclassified unstaged unaged unidentified u")
LIVE = _set("live alive living")
DEAD = _set(
    "dead deads deaths died carcass carcasses carcase mortality mortalities stillborn stillbirths tot tote "
    "død døde död döda dood dode mort morts morte kuollut muerto muerta muertos totfund totfunde"
)
ESTIMATED = _set(
    "estimate estimates estimated est corrected adjusted modelled modeled model fitted predicted smoothed "
    "estimat schätzung schatting estimation adj corr revised final"
)
COUNTED = _set(
    "count counts counted observed raw peak aerial ground boat drone uav survey antall antal anzahl aantal "
    "nombre effectif comptage zählung telling fjöldi method original provisional preliminary first "
    "second photo photographic visual film digital helicopter plane"
)
NUMBERS = _set("number numbers no n nr num value seal seals grey gray animals individuals hg")
# No place is called "Adults" or "Juveniles", but there are an Adult Rock and a Bull Island.
SURELY_OLDER = _set(
    "adults juveniles subadults immatures yearlings females males nonpups nonpup allages 1+ voksne vuxna "
    "adulte adultes adultos erwachsene alttiere volwassen volwassenen aikuiset femelles mâles weibchen "
    "bullen kühe männchen juvéniles hunner hanner honor hanar"
)
OLDER = SURELY_OLDER | _set(
    "adult ad ads juvenile juv juvs subadult immature yearling female male cow cows bull bulls mothers mums "
    "old older population pop abundance moult molt haulout hauled summer august nonbreeders"
)
OTHER_SPECIES = _set("harbour harbor common ringed harp hooded phoca vitulina pv seehund seehunde steinkobbe")
RUNNING = _set(
    "cumulative cumul cum cumulated accumulated running todate kumulativ kumuliert cumulé cumulatief"
)
STATISTICS = _set(
    "se sem sd stdev stderr cv ci cl cri lci uci lcl ucl lower upper lwr upr lo hi low high min max minimum "
    "maximum error deviation variance var variation % percent percentage pct change growth mean average avg "
    "median trend difference diff increase ratio proportion index log err rolling moving rank density"
)
CONDITIONS = _set(
    "effort flights flight surveys visits visit observers observer counters hours days day doy julian time "
    "temperature temp sst wind weather tide visibility cloud rain rainfall nao ice latitude longitude lat "
    "lon long easting northing id code month week duration coverage quality colonies sites tagged marked "
    "sampled killed culled shot harvest catch bycatch rescued factor correction multiplier mass weight "
    "disturbance previous last lag lagged ha km length sea storms visitors target quota capacity row "
    "measurement kvote kvot quote beifang bifangst bifångst bijvangst felte erlegt aufwand fischereiaufwand"
)
WEATHER = _set(
    "tide tidal wind temperature temp weather visibility effort observers rain rainfall cloud swell beaufort"
)
# These say what was measured only beside such a word: there is a Water Sound, but "Water temp" is no place.
OF_CONDITIONS = _set(
    "height force cover level air water direction pressure surface range biomass landings stock index "
    "abundance m c h kt tidal swell beaufort"
)
NOT_SEALS = _set(
    "sandeel sandeels eels herring sprat cod capelin salmon mackerel fish prey food biomass plankton "
    "chlorophyll salinity boats vessels ships tourists people dogs walkers volunteers staff wardens nets "
    "gulls birds eagles orcas sharks storm gales snow waves cost budget photos photographs images samples "
    "forecast projected projection expected"
)
KILLED = _set("killed culled shot taken removed harvested harvest catch kill kills cull")
BYCATCH = _set("bycatch bycaught beifang bifangst bifångst bijvangst")
# Whole headings: "felt" is also a field.
SHOT = _listed("felt, felte, antall felt, skutt, skjutna, fällda, erlegt, abschuss, abattus")
FEMALE = _set("cow cows f female females femelles honor hunner mothers weibchen")
MALE = _set("bull bulls hanar hanner m male males mâles männchen")
YOUNG = _set("immature immatures juv juvenile juveniles subadult subadults yearling yearlings")
NOT_KILLED = _set(
    "born counted licence license licensed permitted production quota kvote kvot quote tac tagged"
)
GREY = _set("grey gray hg halichoerus grypus kegelrobbe gråsäl havert")
OF_ALL_AGES = _set("allages haulout hauled moult molt summer august population pop abundance")
FILLERS = _set(
    "of the in on at and per out ashore present seen size standard std dev limit limits bound confidence "
    "credible interval coefficient annual yearly rate breeding aged age speed state so far only incl "
    "including q de av af surveyed yr year"
)
NEWBORN = _set("new newborn newborns")
PLACELIKE = _set(
    "upper lower high low long bull cow seal seals grey harbour harbor common white se n adult dead new "
    "summer old young"
)


def is_grey(label: str) -> bool:
    said = set(words(label))
    return bool(said & GREY) and said <= GREY | {"seal", "seals", "atlantic", "h"}


def other_species(labels: list[str]) -> list[str]:
    """The labels that name another seal, in a column where some name the grey seal."""
    distinct = list(dict.fromkeys(labels))
    if not any(map(is_grey, distinct)):
        return []
    said = {label: set(words(label)) - {"seal", "seals", "p"} for label in distinct}
    return [label for label in distinct if said[label] and said[label] <= OTHER_SPECIES]
