"""A figure's status: `ok`, or its reasons for doubt, each like `code: detail`."""


def reasons_in(status: str) -> list[str]:
    """The reasons for doubt. A `Risk` gives its status to users as text, and only this takes that apart."""
    return status.split("; ") if status and status != "ok" else []


def has_fallen_back(status: str) -> bool:
    """Whether some part of the model could not be fitted, and a simpler one stood in."""
    return any(reason.startswith("fallback_") for reason in reasons_in(status))


def join_statuses(*statuses: str) -> str:
    """The distinct reasons for doubt, joined by "; ", or `ok` if there are none."""
    reasons = [reason for status in statuses for reason in reasons_in(status)]
    return "; ".join(dict.fromkeys(reasons)) or "ok"


def as_status(code: str, detail: object) -> str:
    """The status `code: detail`, with nothing in the detail that reads as the start of another."""
    return f"{code}: {str(detail).replace('; ', ', ').rstrip('.')}"
