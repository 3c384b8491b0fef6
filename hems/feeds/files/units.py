"""Units, as headers and users spell them."""

import re
from dataclasses import dataclass
from typing import Literal

from hems.feeds.files.text import plain


@dataclass(frozen=True)
class Unit:
    name: str = ""
    """As the file has it; empty if it has none."""
    kind: Literal["power", "energy", "price", "money", "other"] | None = None
    factor: float = 1
    """What turns a value into kW, kWh or a price per kWh."""


_SIZES = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_CENTS = r"(?:euro ?)?cents?|cts?|c€|€c|€ct|p|c|pence|gbp?x|øre|öre|ore|rp|rappen|snt|gr|¢"
_CURRENCY = r"euros?|eur|gbp|usd|chf|[dn][ko]k|sek|pln|czk|huf|ron|bgn|aud|nzd|cad|jpy|kr|zł|kč|[€£$¥]"
_PRICE_WORDS = re.compile(r"price|preis|prijs|prix|precio|prezzo|pris|hinta|cena|\brate\b")
_EDGE, _END = r"(?<![^\W\d])", r"(?![^\W\d])"
_PRICE = re.compile(
    rf"(?:{_EDGE}(?:(?P<cents>{_CENTS})|{_CURRENCY})\.? ?(?:/|per|pro|je)?|/|\b(?:per|pro|je))"
    rf" ?(?P<size>[km])wh{_END}"
)
_EMISSION = re.compile(rf"{_EDGE}(?:k?g|t) ?(?:co2\w*)? ?(?:/|per)? ?[km]wh|co2\w* ?(?:/|per) ?[km]wh")
_PER_AREA = re.compile(rf"{_EDGE}(k?wh?) ?(?:/|per)? ?(?:m\^?2|kwp)")
_ELECTRIC = re.compile(
    rf"(?:{_EDGE}|(?=kw))(?P<size>[kmg]?)(?:w(?:atts?)?)(?P<hours> ?h(?:ours?)?)?(?P<rate>/h)?{_END}"
)
_WORDED = {
    "kilowatt": "kw",
    "kilo watt": "kw",
    "megawatt": "mw",
    "mega watt": "mw",
    "kw·h": "kwh",
    "kw-h": "kwh",
}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_OTHER = re.compile(r"°.?|deg ?[cf]?|[cfkva%l]|m3|m/s|km/h|mph|kn|hpa|mm|kg|k?va|k?varh?|hz|[mg]j|therms?")
_SUFFIXES = {
    " c": "°C",
    " °c": "°C",
    " °f": "°F",
    " m s": "m/s",
    " km h": "km/h",
    " percent": "%",
    " m3": "m³",
}


def parse_unit(header: str) -> Unit:
    """The unit in a header such as 'Verbrauch (kWh)', 'load_w' or 'Price [EUR/MWh]'."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=(?:[MK]?Wh?|Per|EUR)(?![a-z]))", " ", header).replace("_", " ")
    text = plain(spaced).replace("-hour", " hour")
    text = re.sub(r"\b([kmg]) (?=wh?\b)", r"\1", text)
    for word, symbol in _WORDED.items():
        text = text.replace(f"{word}s", symbol).replace(word, symbol)
    inner = _BRACKETS.findall(header)
    priced = bool(_PRICE_WORDS.search(text))
    # Brackets come first: in 'PV 10 kW roof (Wh)' only they hold the unit.
    for part in (*reversed(_BRACKETS.findall(text)), text):
        if match := _EMISSION.search(part) or _PER_AREA.search(part):
            name = next((name for name in inner if plain(name) == part), match[0])
            return Unit("W/m²" if name == "w m2" else name, "other")
        if match := _PRICE.search(part):
            cents = match["cents"] or re.search(rf"\b(?:{_CENTS})\b(?<!\bc)(?<!\bp)(?<!\bgr)", text)
            return Unit(match[0], "price", (0.01 if cents else 1) / _SIZES[match["size"]])
        if unit := _electric(part, priced):
            return unit
    for name in inner:
        if re.fullmatch(_CENTS, plain(name)) and (priced or plain(name) != "c"):
            return Unit(name, "price" if priced else "money", 0.01)
        if re.fullmatch(_CURRENCY, plain(name)):
            return Unit(name, "money")
        if _OTHER.fullmatch(plain(name)):
            return Unit(name, "other")
    if priced and (match := re.search(r"\b(?:cents?|ct|pence|øre|öre)\b", text)):
        return Unit(match[0], "price", 0.01)
    return next((Unit(name, "other") for end, name in _SUFFIXES.items() if text.endswith(end)), Unit())


def _electric(text: str, priced: bool) -> Unit | None:
    # A unit after a number is a rating, as in 'PV 10 kW', but not after a name that ends in one: 'pv 1 kw'.
    matches = list(_ELECTRIC.finditer(text))
    matches = [m for m in matches if m.end() == len(text) or not re.search(r"\b\d+ ?$", text[: m.start()])]
    matches = [m for m in matches if not text[m.end() :].startswith("/ ")]  # 'w/ tax'
    if not matches:
        return None
    match = matches[-1]
    size = match["size"]
    name = f"{size if size == 'k' else size.upper()}W"
    if not match["hours"] or match["rate"]:
        return Unit(name, "power", _SIZES[size])
    if priced:
        return Unit(f"per {name}h", "price", 1 / _SIZES[size])
    return Unit(f"{name}h", "energy", _SIZES[size])
