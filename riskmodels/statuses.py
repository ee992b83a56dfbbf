"""A figure's status: `ok`, or its reasons for doubt, each like `code: detail`."""


def join_statuses(*statuses: str) -> str:
    """The distinct reasons for doubt, joined by "; ", or `ok` if there are none."""
    reasons = [reason for status in statuses if status and status != "ok" for reason in status.split("; ")]
    return "; ".join(dict.fromkeys(reasons)) or "ok"


def as_status(code: str, detail: object) -> str:
    """The status `code: detail`, with nothing in the detail that reads as the start of another."""
    return f"{code}: {str(detail).replace('; ', ', ').rstrip('.')}"
