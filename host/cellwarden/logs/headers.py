"""What a column's name says: which quantity it may hold, in which unit, and how sure that is."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from cellwarden.logs.units import find_unit, squash, unit_pattern

_PACK = r"(?:(?:battery|batt|bat|pack|total|main|akku|batterie|bms|sysstatus|batterystatus)\d?)"
_MEASURED = r"(?:measured|meas|latest|actual|terminal|avg|average|mean|dc)"
_CURRENT = (
    r"(?:current|curr|cur|amperage|shunt(?=m?a$)"
    r"|strom|stromstarke|courant|intensite|corriente|corrente|电流|電流|ток)"
)
_VOLTAGE = r"(?:voltage|volt|vol|potential|spannung|tension|tensione|tensao|voltaje|电压|電圧|напряжение)"
_TEMPERATURE = r"(?:temperature|temperatura|temperatur|temp|温度|температура)"
_CELL = r"(?:cell|cel|zelle|cellule|celda)"
_CAPACITY = r"(?:capacity|cap|容量)"

# For each role, patterns of the squashed name without its unit, the surest first.
_NAMES = {
    "time": (
        r"(?:test|total|cumulative|prog|program|run|elapsed|flight|log)time|test(?=sec|min|h)|timeelapsed|elapsed"
        r"|programduration|总时间|测试时间",
        r"time|zeit|temps|tiempo|tempo|时间|時間|время|timeboot|timesince(?:start|boot)|uptime|offsettime",
        r"t|(?=seconds|secs?$|millis|micros|minutes|hours|ms$)",
        r"(?:relative|rel)time",
        r"timestamp|date(?:and)?time(?:utc|local|isostring)?|(?:unix|epoch|absolute|real|dpt|clock|system|utc"
        r"|local|gps|record)time(?:stamp)?|time(?:utc|ofday|unix|local)|timestamputc|clock|epoch|uhrzeit"
        r"|zeitstempel|heure|hora|绝对时间",
        r"date|datum|fecha|日期",
        r"steptime|duration",
    ),
    "current": (
        rf"{_PACK}?{_MEASURED}?{_CURRENT}{_PACK}?{_MEASURED}?|{_PACK}?(?=[mu]?amps?$|amperes?$)",
        rf"i{_PACK}?|{_PACK}i|{_CELL}{_CURRENT}|i{_CELL}|(?=m?a$)",
    ),
    "voltage": (
        rf"{_PACK}{_MEASURED}?{_VOLTAGE}|{_VOLTAGE}{_PACK}|[uv]{_PACK}{_MEASURED}?|{_PACK}(?=[mu]?v$|volts$)|ecell",
        rf"{_MEASURED}?{_VOLTAGE}{_MEASURED}?|(?=m?volts$)|eweece|vfas",
        r"cels|cell(?=volts$)",  # a radio's sum of the cells, which is surer than its receiver's supply
        rf"[uv]|ewe|vt|{_CELL}{_VOLTAGE}|[uv]{_CELL}|{_CELL}(?=[mu]?v$)|rxbt",
    ),
    "temperature": (
        rf"(?:surface|{_CELL}|{_PACK}){_TEMPERATURE}t?\d*|temp(?=c$)",
        rf"(?:aux|log)?{_TEMPERATURE}(?:measured|{_CELL}|{_PACK})?t?\d*|{_CELL}\d+{_TEMPERATURE}",
        rf"(?:auxchtu\d+|aux)?t\d*|t(?:{_CELL}|{_PACK}|surf)|(?:ntc|thermocouple)\d*",
        rf"(?:ambient|chamber|ev|env){_TEMPERATURE}|t(?:amb|env)",
    ),
    "charge": (
        rf"net(?:{_CAPACITY}|charge)?",
        r"qqo|ahaccu|(?:ah)?(?=ah$)|ah",
        rf"{_CAPACITY}|(?=m?amphr$)",
    ),
    "charged": (rf"(?:charge|charging|chg){_CAPACITY}|chg(?=m?ah$)|qcharge|ahcha",),
    "discharged": (rf"(?:discharge|discharging|dchg){_CAPACITY}|dis(?=m?ah$)|qdischarge|ahdch",),
    "used": (r"currtot|consumption|capa|energycumulative|mahdrawn|(?:used|consumed|discharged)(?=m?ah$)",),
    "rated": (
        rf"{_PACK}?(?:design|designed|rated|nominal){_CAPACITY}",
        rf"{_PACK}?full(?:charge)?{_CAPACITY}",
    ),
    "percent": (
        rf"autopilotpct|rempct|{_PACK}?remain(?:ing)?|{_PACK}(?:percent|percentage|level|chargelevel)|bat",
    ),
    "serial": (rf"(?:details|recover)?{_PACK}(?:serial(?:number|num|no)?|sn)", r"serial(?:number|num|no)?"),
    "state": (r"md|command|step(?:type|name|mode)|工步类型|状态", r"state|status|mode|direction|type"),
    "battery": (r"inst|instance|(?:battery|batt|bat|pack)(?:id|instance|index|number)",),
    "cell": (
        rf"{_PACK}?(?:{_CELL}s?(?:{_VOLTAGE}s?|[mu]?v)?|(?:{_VOLTAGE}|[uv]){_CELL}v?)(?P<number>\d+){_VOLTAGE}?",
        rf"(?:aux)?(?:{_VOLTAGE}s?|vc|[uvc])(?P<number>\d+)",
    ),
}
QUANTITY = {
    "charged": "charge",
    "discharged": "charge",
    "used": "charge",
    "rated": "charge",
    "cell": "voltage",
}
REQUIRED = ("time", "current", "voltage")
LABELS = ("state", "battery", "percent", "serial")  # roles without a unit
LOOSE_RANK = 9

# A name that only contains the word is taken when there is nothing better, unless it is one of these.
_LOOSE_WORD = {"time": r"(?:^|[^a-z])time", "current": r"current|amperage", "voltage": r"voltage"}
_NOT_A_READING = re.compile(
    r"max|min(?!ute)|limit|set|target|nominal|rated|start|end|cut|range|density|pred|estim|total|step|cycle|left"
    r"|remain|motor|esc|servo|rail|aux|ocv|open|charger|delta|control|tx|cell|date|peak|sigma|error"
)
_FALSE_FRIENDS = ("tmin", "th", "td", "ca", "cv")  # these only look like a symbol and its unit
_BRACKETED = re.compile(r"(.*?\S)\s*(?:[(\[{]([^()\[\]{}]*)[)\]}]|[/#]\s*([^/#]+))\s*", re.DOTALL)


@dataclass(frozen=True)
class Meaning:
    role: str
    rank: int  # 0 is the surest
    unit: str | None = None
    strange_unit: str | None = None  # what stands where a unit should, when it is none that we know
    number: int = 0  # of a cell


@lru_cache(maxsize=4096)
def meanings(name: str) -> tuple[Meaning, ...]:
    """Every role that a column of this name could have."""
    if len(name) > 120 or not any(character.isalpha() for character in name):
        return ()
    name = unicodedata.normalize("NFKC", name.replace("º", "°")).strip()
    found = tuple(meaning for role in _NAMES if (meaning := _exactly(role, name)))
    return found or tuple(meaning for role in REQUIRED if (meaning := _loosely(role, name)))


@lru_cache
def _patterns(role: str) -> list[re.Pattern[str]]:
    unit = "(?!)" if role in LABELS else unit_pattern(QUANTITY.get(role, role))
    return [re.compile(rf"(?:{name})(?:(?:in)?(?P<unit>{unit}))?") for name in _NAMES[role]]


def _split_unit(name: str) -> tuple[str, str]:
    match = _BRACKETED.fullmatch(name)
    return (match[1], (match[2] or match[3] or "").strip()) if match else (name, "")


def _exactly(role: str, name: str) -> Meaning | None:
    quantity = QUANTITY.get(role, role)
    stem, bracketed = _split_unit(name)
    # A question mark is a lost ° or µ. The first does no harm, the second is a factor of a million.
    garbled = role != "temperature" and re.search(r"[?\ufffd]", bracketed)
    for text, rest in ((name, ""), (stem, bracketed)):
        squashed = squash(text)
        if not squashed or (garbled and not rest) or text.lower() in _FALSE_FRIENDS:
            continue
        for rank, pattern in enumerate(_patterns(role)):
            match = pattern.fullmatch(squashed)
            if not match:
                continue
            unit = find_unit(quantity, match["unit"]) if match["unit"] else None
            if rest and role not in LABELS and not garbled:
                unit = find_unit(quantity, rest) or unit
            strange = rest if rest and unit is None and squash(rest) not in ("", "none") else None
            if strange and (len(squashed) <= 2 or role in LABELS) and not garbled:
                continue  # "T (degC)" is no time, and "V (m/s)" no voltage
            return Meaning(role, rank, unit, strange, int(match.groupdict().get("number") or 0))
    return None


def _loosely(role: str, name: str) -> Meaning | None:
    stem, bracketed = _split_unit(name)
    words = re.findall(r"[^\W_]+", stem)
    unit = find_unit(role, bracketed or (words[-1] if len(words) > 1 else ""))
    named = re.search(_LOOSE_WORD[role], stem.lower())
    if _NOT_A_READING.search(stem.lower()) or "/" in stem or not (named or (bracketed and unit)):
        return None
    return Meaning(role, LOOSE_RANK + (not named), unit, bracketed if bracketed and not unit else None)


def stated_unit(quantity: str, name: str) -> str | None:
    """The unit in the name of a column that the user picked, whatever the rest of the name is."""
    known = next((m.unit for m in meanings(name) if QUANTITY.get(m.role, m.role) == quantity), None)
    stem, bracketed = _split_unit(name)
    return known or find_unit(quantity, bracketed or re.split(r"[\s_]", stem.strip())[-1])
