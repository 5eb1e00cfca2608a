"""Channel names, and the roles that they suggest."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from bcgview.core.recording import Role, Sense

MOST_UNKNOWN_AS_BCG = 8

_SITE = r"(fp|af|fc|ft|cp|tp|po|[fcpot]) ?(\d\d?|z)"
_ELECTRODE = re.compile(
    r"e[emo]g|\b([lr]oc|[lr]eog|eyes?|chin|(sub)?mental\w*|masseter|tib(ial\w*)?|plms?|kinn|menton)\b|"
    r"^((l|r|left|right) ?)?(legs?|arms?|bein|jambe)( ?(l|r|left|right|li|re))*$|"
    rf"^({_SITE}|e [12]) ({_SITE}|[am] [12]|ref|avg|le)$|^(fp [12]|[fcpo]z|fpz)$"
)
_MAY_BE_ELECTRODE = re.compile(rf"{_SITE}|[ame] [12]|[lr]at( \d)?|([lr] ?)?(leg|arm)( [lr])? \d( .*)?")
_USUAL_SITE = re.compile(r"[fcp] [34]|o [12]|f [78]|t [3-8]")
# Said of a bed's sensor as often as of anything else.
_VAGUE = r"\b(bed|force|pressure)\b|^a? ?[xyz]( axis)?$"

# Tried in order on the words of a name, so that "ECG heart rate" is no ECG and "Bed temperature" no BCG.
_PATTERNS = tuple(
    (role, re.compile(pattern))
    for role, pattern in (
        (
            Role.OTHER,
            r"oxim|\b(s[pa] ?o|hr|bpm|rr|ibi|hrv|fs|hz rate|temp|temperature|status|quality|labels?|annotations?|"
            r"markers?|events?|peaks?|flags?|battery|trigger|rate|(e[ck]g|bcg|ppg|rsp|resp\w*|cardiac) phase|"
            r"onsets|offsets|[jr]peaks?|sqi|snr|rssi|state|"
            r"valid|occupancy|occupied|presence|lead ?off|impedance)\b|(heart|pulse|breath\w*|resp\w*|sampl\w*) ?rate",
        ),
        (Role.ECG, r"ecg|ekg|ele[ck]tro[ck]ardio|экг|екг|ηκγ|心电|心電|심전도"),
        (Role.BCG, r"bcg|bkg|\bscg|bal+isto|seismo|бкг|心冲击|心衝擊|心弾動|심탄도"),
        (Role.ECG, r"^(lead )?(i{1,3}|a ?v[rlf]|v( [1-9]( ?r)?|[xyz])?|ml ?i{1,3}|mcl \d|cm \d)$|^lead \d+$"),
        (Role.ECG, r"^(frank|lead) [xyz]$|^(ll|la|ra) (ll|la|ra)$"),
        (
            Role.OTHER,
            r"e[emo]g|ppg|pleth|gyr|\b(pulse|resp\w*|breath\w*|abp|bp|art|cvp|pap|eda|gsr|flow|airflow|thor\w*|"
            r"abd\w*|snor\w*|pos|position|posture|stage|light|sound|audio|mag\w*|humidity|seq|id|index|counter|"
            r"digital|packet|time\w*|date|epoch|fp[z ]\w*|[fcpo]z)\b",
        ),
        (Role.OTHER, r"nasal|cannula|\b(therm(istor|ocouple)?|p ?flow|effort|rib ?cage|tho|rip|rsp|o ?sat)\b"),
        (Role.OTHER, _ELECTRODE.pattern),
        (Role.OTHER, r"\b(cpap|[ie]pap|paw|airway|mask|blood|arterial|o?esoph\w*|baro\w*|ambient|leak|(et)?co 2)\b"),
        (
            Role.BCG,
            r"accel|piezo|pvdf|emfi|load ?cell|geophon|fib(re|er)|mattress|strain|"
            r"\b(acc[xyz]?|lc|mat|sleepmat|film|fsr)\b",
        ),
        (Role.BCG, _VAGUE),
    )
)
_DERIVED = re.compile(r"\b(rate|bpm|phase|amplitude|peaks?|troughs?|events?|status|quality|limit\w*|snor\w*|leak)\b")
_SENSES = (
    (Sense.SPO2, re.compile(r"\b(s[pa] ?o|o? ?sat|saturation)\b")),
    (Sense.FLOW, re.compile(r"flow|nasal|cannula|\btherm(istor|ocouple)?\b")),
    (
        Sense.EFFORT,
        re.compile(r"\b(resp\w*|rsp|breath\w*|tho(r\w*)?|abd\w*|chest|effort|belt|rib ?cage|rip|atmung)\b"),
    ),
)


def words_of(name: str) -> str:
    """Lower case, with single spaces between words and numbers: "raw_sleepMat2" gives "raw sleep mat 2"."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def role_by_name(name: str) -> Role | None:
    """None if the name does not tell."""
    return _first_match(name)[0]


def leaves_role_open(name: str) -> bool:
    """Does it say nothing, or too little to be sure?"""
    return _first_match(name)[1] in ("", _VAGUE)


def electrodes_among(names: Sequence[str]) -> set[str]:
    """The EEG, eye and muscle leads. "C3" or "Leg 1" is one only beside others: a bed has legs too."""
    sure = {
        name for name in names if any(map(_ELECTRODE.search, _spellings(name))) and role_by_name(name) is Role.OTHER
    }
    regions = {words[0] for words in map(words_of, names) if _USUAL_SITE.fullmatch(words)}
    if not sure and len(regions) < 2:
        return set()
    scalp = len(regions) > 1 or any("emg" not in words_of(name) for name in sure)
    return sure | {name for name in names if scalp and _MAY_BE_ELECTRODE.fullmatch(words_of(name))}


def _spellings(name: str) -> tuple[str, ...]:
    return words_of(name), words_of(name.lower()), words_of(re.sub(r"[(\[].*", "", name))


def _first_match(name: str) -> tuple[Role | None, str]:
    spellings = _spellings(name)
    found = ((role, pattern.pattern) for role, pattern in _PATTERNS if any(map(pattern.search, spellings)))
    return next(found, (None, ""))


def sense_by_name(name: str) -> Sense | None:
    """What a channel that is neither ECG nor BCG measures, if its name tells."""
    words = f"{words_of(name)} {words_of(name.lower())}"
    if _DERIVED.search(words) or role_by_name(name) in (Role.ECG, Role.BCG) or re.search(r"e[emo]g|temp|pos", words):
        return None
    return next((sense for sense, pattern in _SENSES if pattern.search(words)), None)


def sense_of(name: str, given: Mapping[str, str]) -> Sense | None:
    """As a person gave it, or else by the name."""
    return next((sense for sense in Sense if sense == given[name]), None) if name in given else sense_by_name(name)


def propose_roles(names: Sequence[str]) -> list[Role]:
    """If no name says BCG, the few channels whose names say nothing are taken for it."""
    known = [role_by_name(name) for name in names]
    guess = Role.BCG if Role.BCG not in known and known.count(None) <= MOST_UNKNOWN_AS_BCG else Role.OTHER
    return [role or guess for role in known]


def unique_names(names: Iterable[str], unnamed: str = "Channel") -> list[str]:
    """Printable, never empty, and numbered where they repeat."""
    result: dict[str, None] = {}
    for number, given in enumerate(names, 1):
        printable = "".join(letter if letter.isprintable() else " " for letter in given)
        name = base = " ".join(printable.split()) or f"{unnamed} {number}"
        copy = 1
        while name in result:
            copy += 1
            name = f"{base} ({copy})"
        result[name] = None
    return list(result)
