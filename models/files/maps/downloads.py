"""What a server's JSON says of itself: that it is an error, or only a part of the answer."""

from typing import Any

from models.files.maps.shapes import Note

_TOTALS = ("numberMatched", "totalFeatures")
_NEXT_PAGES = ("next", "nextPageToken", "@odata.nextLink")


def refuse_error_reply(reply: dict[str, Any]) -> None:
    """Raise if this, which has no features, is an error of ArcGIS, GeoServer or an OGC API."""
    error = reply.get("error") or reply.get("errors") or reply.get("exceptions")
    if not error and reply.keys() & {"code", "status"}:
        error = reply.get("description") or reply.get("detail") or reply.get("message")
    if error := error or reply.get("remark"):
        text = error.get("message") or error if isinstance(error, dict) else error
        raise ValueError(f"it is a server's error: {text!s:.200}")


def note_if_partial(reply: dict[str, Any], returned: int, note: Note) -> None:
    """Pass on each sign that more features exist than the `returned` ones."""
    about = dict(reply)
    for key in ("properties", "metadata", "meta"):
        about |= reply[key] if isinstance(reply.get(key), dict) else {}
    totals = {key: int(about[key]) for key in _TOTALS if str(about.get(key)).isdecimal()}
    signs = [f"{key} is {total:,}" for key, total in totals.items() if total > returned]
    if str(about.get("numberReturned")).isdecimal() and int(about["numberReturned"]) > returned:
        signs.append(f"numberReturned is {about['numberReturned']}")
    if "true" in (str(each.get("exceededTransferLimit")).lower() for each in (reply, about)):
        signs.append("exceededTransferLimit is true")
    links = about.get("links") or []
    if isinstance(links, list):
        links = {each.get("rel"): True for each in links if isinstance(each, dict)}
    has_next = (isinstance(links, dict) and links.get("next")) or any(map(about.get, _NEXT_PAGES))
    # Some servers link to a next page even from the last.
    if has_next and (signs or not totals):
        signs.append("it links to a next page")
    signs += [f"its {key} is {reply[key]!r:.120}" for key in ("remark", "error") if reply.get(key)]
    if signs:
        note(
            f"the download is incomplete, since {' and '.join(signs)}; it has {returned:,} "
            "feature(s) and the rest are missing, so download a smaller area, or zip all its pages"
        )
