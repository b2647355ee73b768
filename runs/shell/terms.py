"""Define the field's short words that a text uses."""

import re

# How to find a term, and what it means. A meaning uses only the terms above it.
_TERMS = {
    r"\bBS\b": ("BS", "the base station"),
    r"\bGNs?\b": ("GN", "a ground node, which sends requests"),
    r"\bW \(s\)": ("W", "the scheduled delay: of requests that find the UAV free; (W) is watts"),
    r"\bD \(s\)": ("D", "the mean delay of all requests"),
    r"\bnu\b|\bprice\b": ("nu, the price", "the seconds of delay that one more joule would save"),
    r"\bT = |trade-off": (
        "T, the trade-off",
        "0 flies for least delay, and more flies on less power",
    ),
    r"\bbound on\b": ("bound", "a delay that no policy can beat, under the assumptions noted"),
    r"\bposts?\b": ("post", "the place where a UAV waits"),
    r"\broom\b": ("room", "the number of places in the queue"),
    r"admit beyond": ("admit beyond", "only GNs farther than this from the BS may queue"),
    r"admit above": ("admit above", "only GNs whose delay to the BS exceeds this may queue"),
    r"\bendurance\b": ("endurance", "how long the battery lasts at that mean power"),
    r"\bP_min\b": ("P_min", "the least power that keeps the UAV in the air"),
    r"\bNLP\b": ("NLP", "a nonlinear program: the problem of one relay's best path"),
    r"\bcells\b": ("cell", "one relay in the table that a policy chooses from"),
}


def with_terms(text: str) -> str:
    """`text` after the terms that it uses."""
    terms = terms_of(text)
    return f"{terms}\n{text}" if terms else text


def terms_of(text: str) -> str:
    """A line for each term that `text` uses, or that the meaning of such a term does."""
    found: dict[str, str] = {}
    for pattern, (term, meaning) in reversed(_TERMS.items()):
        if re.search(pattern, " ".join([text, *found.values()])):
            found[term] = meaning
    width = max(map(len, found), default=0)
    lines = "".join(f"  {term:<{width}}  {found[term]}\n" for term in reversed(found))
    return f"Terms:\n{lines}" if found else ""
