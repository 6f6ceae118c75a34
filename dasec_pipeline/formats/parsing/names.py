"""The topology's name for whatever a file calls a zone, area, hub or border."""

import hashlib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import date
from itertools import permutations, product

from dasec_pipeline.market.topology import Border, Node, Settings, Topology

GERMANY = "10Y1001A1001A82H"
AUSTRIA = "10YAT-APG------L"
_SOUTH_NORWAY = "10YNO-2--------T"
# By EIC code, so that they hold whatever a topology calls the zone.
_COMMON_NAMES = {
    GERMANY: ("DE_LU", "DE", "GER", "Germany", "Germany/Luxembourg", "Germany (DE)", "Deutschland/Luxemburg"),
    "10Y1001A1001A59C": ("IE(SEM)", "IE", "SEM"),
    "10Y1001A1001A73I": ("IT-North", "NORD", "Italy North", "Italien (Nord)", "Northern Italy"),
    "10Y1001A1001A70O": ("IT-Centre-North", "CNOR", "Italy Centre-North"),
    "10Y1001A1001A71M": ("IT-Centre-South", "CSUD", "Italy Centre-South"),
    "10Y1001A1001A788": ("IT-South", "SUD", "Italy South"),
    "10Y1001C--00096J": ("IT-Calabria", "CALA", "Italy Calabria", "Calabria"),
    "10Y1001A1001A75E": ("IT-Sicily", "SICI", "Italy Sicily", "Sicily"),
    "10Y1001A1001A74G": ("IT-Sardinia", "SARD", "Italy Sardinia", "Sardinia"),
}
# By the zone's usual code: in English, and as SMARD, Nord Pool, OMIE and Elering have them.
_PLACES = {
    "DE_LU": _COMMON_NAMES[GERMANY],
    "AT": ("Austria", "Österreich"),
    "BE": ("Belgium", "Belgien"),
    "BG": ("Bulgaria",),
    "CZ": ("Czech Republic", "Czechia", "Tschechien"),
    "EE": ("Estonia", "Eesti"),
    "ES": ("Spain", "España", "español"),
    "FI": ("Finland", "Soome"),
    "FR": ("France", "Frankreich"),
    "GR": ("Greece",),
    "HR": ("Croatia",),
    "HU": ("Hungary", "Ungarn"),
    "LT": ("Lithuania", "Leedu"),
    "LV": ("Latvia", "Läti"),
    "NL": ("Netherlands", "Niederlande"),
    "PL": ("Poland", "Polen"),
    "PT": ("Portugal", "portugués"),
    "RO": ("Romania", "TEL"),
    "SI": ("Slovenia", "Slowenien"),
    "SK": ("Slovakia",),
    **{f"DK{n}": (f"Denmark {n}", f"Dänemark {n}", f"Denmark DK{n}") for n in range(1, 3)},
    **{
        f"NO{n}": (f"Norway {n}", f"Norwegen {n}", f"Norway NO{n}", town)
        for n, town in enumerate(("Oslo", "Kr.sand", "Tr.heim", "Tromsø", "Bergen"), start=1)
    },
    **{f"SE{n}": (f"Sweden {n}", f"Schweden {n}", f"Sweden SE{n}") for n in range(1, 5)},
}
# Codes that stand for one of several zones at a border: countries, and the platform's node on Corsica.
_STAND_INS = {
    ("10Y1001A1001A83F",): ("DE_LU",),
    ("10YIT-GRTN-----B", "IT", "Italy", "Italy (IT)"): ("IT-North", "IT-South"),
    ("10Y1001A1001A65H", "DK", "Denmark", "Denmark (DK)"): ("DK1", "DK2"),
    ("10YNO-0--------C", "NO", "Norway", "Norway (NO)"): ("NO1", "NO2", "NO3", "NO4", "NO5"),
    ("10YSE-1--------K", "SE", "Sweden", "Sweden (SE)"): ("SE1", "SE2", "SE3", "SE4"),
    ("10Y1001A1001A893", "IT-SACODC"): ("IT-Centre-North", "IT-Sardinia"),
}
_IN_EUROPE = re.compile(
    r"(al|at|ba|be|bg|by|ch|cy|cz|de|deatlu|delu|dk[12]?|ee|es|fi|fr|gb(ifa2?|eleclink)?|gr|hr|hu|ie(sem)?|lt|lu|lv|ma|"
    r"md|me|mk|mt|nl|no[1-5]?|pl|pt|ro|rs|ru(kgd)?|se[1-4]?|si|sk|tr|ua(ips)?|uk|xk|"
    r"it(nord|north|cnor|csud|sud|south|cala|sici|sard|gr|brnn|fogn|prgp|rosn|saco[ad]c)?|no2nsl|"
    r"albania|bosniaandherzegovina|cyprus|denmark|greatbritain|ireland|italy|kosovo|luxembourg|malta|moldova|"
    r"montenegro|northmacedonia|norway|serbia|sweden|switzerland|turkey|ukraine|unitedkingdom|"
    r"10y(al|ba|ch|cs|gb|mk|tr|ua)\w+)"
)


def local_code(name: str) -> str:
    """Sixteen characters that stand in for a missing EIC code, and depend on the name alone."""
    readable = re.sub("[^A-Z0-9]", "", name.upper())[:6]
    return f"L{readable:-<7}{hashlib.sha256(name.encode()).hexdigest()[:8].upper()}"


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().casefold()


def _bare(text: str) -> str:
    return re.sub(r"^(bzn|cta|cty|sca)\s*\||\sbzn$|[\s_\-()/|:]", "", _folded(text))


def is_european_code(written: str) -> bool:
    """Whether it is the code or name of a real zone or country, and so no slip, even if the topology lacks it."""
    return bool(_IN_EUROPE.fullmatch(_bare(written)))


class _Index:
    """Tries the exact spelling first and looser ones after it. A spelling that fits two names gives neither."""

    def __init__(self, spellings: Iterable[tuple[str, str]]) -> None:
        pairs = list(spellings)
        self._forms: list[tuple[Callable[[str], str], dict[str, set[str]]]] = []
        self._names = {name for _, name in pairs}
        for form in (str.strip, _folded, _bare):
            names = defaultdict(set)
            for spelling, name in pairs:
                names[form(spelling)].add(name)
            self._forms.append((form, dict(names)))

    def find(self, written: str) -> str | None:
        for exact in (written, written.strip()):
            if exact in self._names:
                return exact
        for form, names in self._forms:
            if (key := form(written)) and key in names:
                return next(iter(names[key])) if len(names[key]) == 1 else None
        return None


def _spellings(nodes: Iterable[Node]) -> list[tuple[str, str]]:
    return [(text, n.name) for n in nodes for text in (n.name, n.eic or local_code(n.name), *n.aliases)]


class Names:
    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.tick_mw = min(settings.tick_mw for settings in topology.settings or [Settings()])
        self._asked: set[str | frozenset[str]] = set()
        zones = _spellings(topology.zones)
        taken = {_bare(spelling) for spelling, _ in zones}
        for zone in topology.zones:
            common = _COMMON_NAMES.get(zone.eic or "") or _PLACES.get(zone.name, ())
            common += tuple(f"{text} ({zone.name})" for text in common[:1])
            zones += [(text, zone.name) for text in common if _bare(text) not in taken]
        areas = _spellings(topology.areas)
        borders = [(text, b.name) for b in topology.borders for text in (b.name, b.eic or local_code(b.name))]
        hubs, groups = _spellings(topology.hubs), [(group.name, group.name) for group in topology.border_groups]
        self.spellings = sorted({spelling for spelling, _ in (*zones, *areas, *hubs, *borders)})
        self._listed = {"zone": zones, "area": areas, "hub": hubs, "border": [*borders, *groups]}
        zone_index, area_index = _Index(zones), _Index(areas)
        # A sole area or hub goes by its parent's name.
        self._indexes = {
            "zone": [zone_index],
            "flow_based": [zone_index],
            "area": [area_index, zone_index],
            "hub": [_Index(hubs), area_index, zone_index],
            "border": [_Index([*borders, *groups])],
        }
        self._stand_ins = {_bare(code): zones for codes, zones in _STAND_INS.items() for code in codes}
        self._between = defaultdict(list)
        for border in topology.borders:
            self._between[frozenset((border.from_zone, border.to_zone))].append(border)

    def find(self, kind: str, written: str) -> str | None:
        self._asked.add(written)
        return next(filter(None, (index.find(written) for index in self._indexes.get(kind, ()))), None)

    def node(self, written: str) -> tuple[str, str] | None:
        """The level and name, where a file states no level: the highest that fits."""
        return next(((level, name) for level in ("zone", "area", "hub") if (name := self.find(level, written))), None)

    def zones_for(self, written: str) -> list[str]:
        """The zone of that name, or the zones that a country's code may mean at a border."""
        if zone := self.find("zone", written):
            return [zone]
        zones = [self.find("zone", name) for name in self._stand_ins.get(_bare(written), ())]
        # With one of them unknown, its border's share would be put on another border.
        return [str(zone) for zone in zones] if all(zones) else []

    def is_country_of(self, country: str, written: str) -> bool:
        """As Sweden is of SE3."""
        zone, zones = self.find("zone", written), [] if self.find("zone", country) else self.zones_for(country)
        return bool(zone) and any(each[:2] == str(zone)[:2] for each in zones)

    def directions(self, sender: str, receiver: str) -> list[tuple[str, str]]:
        """The pairs of neighbouring zones that the two ends may mean."""
        pairs = product(self.zones_for(sender), self.zones_for(receiver))
        return [pair for pair in pairs if self.borders_between(*pair)]

    def borders_between(self, one: str, other: str, day: date | None = None) -> list[Border]:
        """On that day, or on any."""
        self._asked.add(pair := frozenset((one, other)))
        return [border for border in self._between.get(pair, ()) if not day or border.valid_on(day)]

    def take_questions(self) -> set[str]:
        """What was asked since the last call, as keys of `answers`."""
        asked, self._asked = self._asked, set()
        return {"", *(_bare(each) if isinstance(each, str) else ">".join(sorted(each)) for each in asked)}

    def answers(self) -> dict[str, str]:
        """All that a reader can learn of the topology. A file reads the same while the answers that it asked for do."""
        special = [spelling for spelling in self.spellings if not spelling.isascii()]  # these decide a code page
        facts: dict[str, list[object]] = defaultdict(list, {"": [self.tick_mw, self.one_flow_based_region, special]})
        for kind, spellings in self._listed.items():
            for spelling, name in spellings:
                facts[_bare(spelling)].append((kind, spelling, name))
        groups = [(g.name, g.borders, g.valid_from, g.valid_to) for g in self.topology.border_groups]
        for b in self.topology.borders:
            stated = b.name, b.valid_from, b.valid_to, b.approach, b.loss, b.use_given_exchange
            facts[">".join(sorted((b.from_zone, b.to_zone)))] += [stated, *(g for g in groups if b.name in g[1])]
        texts = {key: " ".join(sorted(set(map(ascii, each)))) for key, each in facts.items()}
        return {key: hashlib.sha256(text.encode()).hexdigest()[:12] for key, text in texts.items()}

    def has_two_auctions(self, zone: str) -> bool:
        return zone in ("DE_LU", "AT", self.find("zone", GERMANY), self.find("zone", AUSTRIA))

    @property
    def nordlink(self) -> set[tuple[str, str]]:
        """Its two directions. The platform states them at the receiving end, and other lossy cables as sent."""
        codes = ((GERMANY, "DE_LU"), (_SOUTH_NORWAY, "NO2"))
        ends = (self.find("zone", code) or self.find("zone", name) for code, name in codes)
        return {(one, other) for one, other in permutations(ends) if one and other}

    @property
    def one_flow_based_region(self) -> bool:
        return len({b.ccr for b in self.topology.borders}) == 1 and all(
            border.approach == "flow_based" for border in self.topology.borders
        )
