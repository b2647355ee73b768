"""What a heading's words say that its column is."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from models.files.tabular.units import BASE_UNITS, Quantity, stated_factors, words_of

# Words that name no quantity: what programs call a column that has no name, and qualifiers.
_NAMELESS = re.compile(
    r"\d+|[abc]|(col|column|var|v|field|unnamed|data|value|val)\d*"
    r"|in|per|of|the|mean|avg|average|median|measured|ground|horizontal|position|pos|coord|gn"
)
# Quantities that can share a unit or a word with one that is wanted.
_OTHER_QUANTITIES = re.compile(
    r"inter|interarrivals?|iat|gap|interval|delta|dt|diff|duration|delay|latency|rtt|service|jitter"
    r"|snr|sinr|rssi|rsrp|rsrq|loss|error|ber|bler|std|stdev|sd|variance|efficiency"
    r"|height|altitude|alt|elevation|z|theta|phi|azimuth|bearing|speed|velocity|accuracy"
)
# A rate of one of these is no throughput, unless its unit says so.
_OTHER_RATES = re.compile(
    r"outage|drop|miss|hit|success|fail|failure|delivery|retry|retransmission|retx|collision"
    r"|block|blocking|handover|arrival|request|code|coding|packet|pkt|frame|symbol|sample|sampling"
)


class Column(NamedTuple):
    """A wanted column. `words` mark it in a heading, and `symbols` may head it in its own place.

    A time may come with the strptime codes that it is written in. A column whose `place` is
    known is not looked for. `example` is the heading to suggest, if not its name and base unit.
    If the user named the column, `said` is the text to take its unit from.
    """

    name: str
    quantity: Quantity
    words: tuple[str, ...]
    symbols: tuple[str, ...] = ()
    never: tuple[str, ...] = ()
    time_format: str | None = None
    place: int | None = None
    example: str = ""
    said: str | None = None

    @property
    def at(self) -> int:
        """Its place, once it is found."""
        assert self.place is not None
        return self.place


def names(heading: str, column: Column) -> bool:
    """Whether a heading has one of the column's own words."""
    return bool(set(column.words) & set(words_of(heading)))


def names_another(heading: str, column: Column) -> bool:
    """Whether it has a word of some other quantity."""
    words = words_of(heading)
    if "rate" in words and any(map(_OTHER_RATES.fullmatch, words)):
        return not stated_factors(heading, column.quantity)
    others = set(words) - set(column.words)
    return any(map(_OTHER_QUANTITIES.fullmatch, others)) or bool(set(words) & set(column.never))


def check_name(heading: str, column: Column, has_unit: bool) -> None:
    """Refuse a heading that gives no sign of being the column's, or a sign of being another's."""
    words = words_of(heading)
    is_unspecific = all(word in column.symbols or _NAMELESS.fullmatch(word) for word in words)
    if words in (["data"], ["value"]):  # or the title "Throughput data" would swap the columns
        is_unspecific = column.quantity == "throughput"
    if names_another(heading, column) or not (has_unit or is_unspecific or names(heading, column)):
        known = ", ".join(column.words + column.symbols)
        raise ValueError(f"the heading '{heading}' does not name the {column.name} ({known})")


def names_a_quantity(heading: str, wanted: Sequence[Column]) -> bool:
    """Whether it has a word or a symbol of any quantity, wanted or not."""
    words = set(words_of(heading))
    return any(
        names_another(heading, column) or words & {*column.words, *column.symbols}
        for column in wanted
    )


def is_all_names(text: str, wanted: Sequence[Column]) -> bool:
    """Whether a line has only what headings have, and so none of a title's prose or numbers."""
    return all(
        names_a_quantity(word, wanted)
        or any(stated_factors(word, quantity) for quantity in BASE_UNITS)
        or (_NAMELESS.fullmatch(word) and not word.isdigit())
        for word in words_of(re.sub(r"[(\[].*?[)\]]|(?i:_dbm?)", " ", text))
    )
