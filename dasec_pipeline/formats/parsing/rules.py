"""Rules that say, by a file's path, what the file itself leaves open: its zone, its clock or its quantity."""

import re
import tomllib
from fnmatch import fnmatchcase
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from dasec_pipeline.formats.parsing.clocks import clock_of
from dasec_pipeline.formats.parsing.encoding import as_utf8

RULES_FILE = "input_rules.toml"


def _known_clock(name: str) -> str:
    if not clock_of(name):
        raise ValueError("write UTC, CET, EET, WET, an offset like UTC+1, or a name like Europe/Helsinki")
    return name


class Rule(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    path: str
    zone: str = ""
    from_zone: str = Field("", alias="from")
    to_zone: str = Field("", alias="to")
    clock: Annotated[str, AfterValidator(_known_clock)] = ""
    quantity: Literal["net_positions", "prices", "capacities", "given_exchanges"] | None = None
    ignore: bool = False

    @model_validator(mode="after")
    def _one_subject(self) -> "Rule":
        if bool(self.from_zone) != bool(self.to_zone) or (self.zone and self.to_zone):
            raise ValueError("give either `zone`, or both `from` and `to`")
        return self

    @property
    def claims(self) -> bool:
        """A clock alone, for a whole folder or for `*.csv`, says nothing of what each file is."""
        named = bool(re.search(r"[^\W_][^/]*\.\w+$", self.path))
        return bool(self.quantity or self.ends or (self.path and (named or not self.clock)))

    @property
    def ends(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.zone, self.from_zone, self.to_zone)))


NO_RULE = Rule.model_validate({"path": ""})


class Rules(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    strict: bool = False  # guessed files are left out
    files: tuple[Rule, ...] = ()

    def rule_for(self, path: str) -> Rule:
        """The rules that fit the path, or a folder, archive or workbook in it, as one. Later rules override."""
        fitting = [
            rule for rule in self.files if fnmatchcase(f"/{path}/".lower(), f"*/{rule.path.strip('/')}/*".lower())
        ]
        merged = NO_RULE
        for rule in fitting:
            keys = rule.model_fields_set | ({"zone", "from_zone", "to_zone"} if rule.ends else set())
            merged = merged.model_copy(update={key: getattr(rule, key) for key in keys})
        return merged


def parse_rules(content: bytes) -> Rules:
    """Raises ValueError with the reason."""
    try:
        return Rules.model_validate(tomllib.loads(as_utf8(content, ()).decode()))
    except ValidationError as error:
        found = (
            " ".join(str(part + 1 if isinstance(part, int) else part) for part in each["loc"]) + f": {each['msg']}"
            for each in error.errors()
        )
        raise ValueError("; ".join(found)) from error


def by_rule(example: str) -> str:
    """How a message tells the user to settle something without editing the file."""
    return f"add a [[files]] rule with its `path` and `{example}` to {RULES_FILE} in the home"
