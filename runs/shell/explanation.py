"""What --explain means: the result comes first, and its terms and details only on request."""

from collections.abc import Sequence

from runs.shell.terms import terms_of


class Detail(str):
    """A line that changes nothing that the user should do, so only --explain prints it."""


def detail_unless(matters: object, line: str) -> str:
    """A line that is always printed if it `matters`."""
    return line if matters else Detail(line)


def report_text(parts: Sequence[str], explain: bool) -> str:
    """The tables and lines of a report, then its details and terms or else how to get them."""
    result = "\n".join(part for part in parts if not isinstance(part, Detail))
    if not explain:
        return f"{result}\nAdd --explain for the terms and the assumptions."
    details = "".join(f"  {part}\n" for part in parts if isinstance(part, Detail))
    notes = f"Notes:\n{details}\n" if details else ""
    return f"{result}\n\n{notes}{terms_of(result + notes)}"
