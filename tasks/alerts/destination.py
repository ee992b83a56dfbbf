"""One alert URL, spoken to through Apprise. A URL is a secret: it is only ever named by its position."""

import hashlib
import logging
import re
import threading
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tasks.settings.environment import expanded, first_unset
from tasks.settings.tables import AlertSettings

Alert = Mapping[str, Any]
# Hands an alert to Prefect, and returns why that failed, if it did.
Announce = Callable[[Alert], str | None]

SEND_SECONDS = 30.0
_NOTIFY_TYPES = {"info": "info", "warning": "warning", "critical": "failure"}
# Chat services refuse long messages, and a refused alert would be tried for ever.
_LONGEST_MESSAGE = 1600
_LONGEST_TITLE = 200
# The characters that Apprise adds where it puts the title into the body.
_AROUND_A_TITLE = 4
_CUT = "… (cut short; see `tailrun alerts`)"
_PASSWORD = re.compile(r":[^:/@]*(?=@)|\bpass(word)?=[^&]*")
# Chat services turn these into mentions and links, even in plain text.
_MARKUP = re.compile(r"<(?=[!@#]|\w+:)|@(?=everyone|here|channel)")


@dataclass(frozen=True, repr=False)
class Destination:
    """One alert URL. Its `fingerprint` tells URLs apart on the record, also after they are reordered."""

    position: int
    fingerprint: str
    _url: str

    def __repr__(self) -> str:
        return f"alerts.urls[{self.position}]"

    def fault(self) -> str | None:
        """What is wrong with the URL itself, if anything."""
        sender = self._sender
        return sender if isinstance(sender, str) else None

    def send(self, alert: Alert) -> str | None:
        """Send an alert, and return why that failed, if it did."""
        sender = self._sender
        if isinstance(sender, str):
            return sender
        service = sender[0]
        # Our own limit must come first: a message that Apprise gives up on may well have arrived.
        service.socket_read_timeout = SEND_SECONDS + 1
        title, body = _fitted(alert, service)
        answers: list[bool] = []

        def notify() -> None:
            try:
                result = sender.notify(
                    body=body,
                    title=title,
                    notify_type=_NOTIFY_TYPES[alert["severity"]],
                    body_format="text",
                )
            except Exception:  # Its text may hold the URL.
                result = False
            answers.append(bool(result))

        # Apprise's own time limit leaves a thread behind that keeps the process from ending.
        thread = threading.Thread(target=notify, daemon=True)
        thread.start()
        thread.join(SEND_SECONDS)
        if not answers:
            return f"{self} did not answer within {SEND_SECONDS:g} seconds."
        return None if answers[0] else f"{self} could not be reached, or refused the message."

    @cached_property
    def _sender(self) -> Any:
        """Apprise's sender, or why there is none. One serves all messages, since it remembers the pace."""
        import apprise

        # These log the URLs that they are given.
        for name in ("apprise", "urllib3"):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
            logging.getLogger(name).propagate = False
        if unset := first_unset(self._url):
            return f"{self}: the environment variable {unset} is not set."
        links = dict.fromkeys(("app_url", "image_url_mask", "image_url_logo"), "")
        options: dict[str, Any] = {"app_id": "tailrun", "app_desc": "tailrun", "async_mode": False, **links}
        sender = apprise.Apprise(asset=apprise.AppriseAsset(service_timeout=0, **options))
        try:
            is_understood = sender.add(expanded(self._url))
        except Exception:
            is_understood = False
        if len(sender) > 1:
            return f"{self} holds several URLs. Give each an entry of its own."
        return sender if is_understood else f"{self} is not a URL that Apprise understands."


def destinations(settings: AlertSettings) -> list[Destination]:
    """The configured URLs. One that is listed twice counts once."""
    urls = [url.get_secret_value() for url in settings.urls]
    found = []
    seen = Counter[str]()
    for url in dict.fromkeys(urls):
        # Even a short hash of a password would let a reader of the table try guesses.
        public = _PASSWORD.sub("", url)
        seen[public] += 1
        fingerprint = hashlib.sha256(f"{public} {seen[public]}".encode()).hexdigest()[:8]
        found.append(Destination(urls.index(url), fingerprint, url))
    return found


def _fitted(alert: Alert, service: Any) -> tuple[str, str]:
    """The alert's title and body, each cut to what the service takes."""
    on_one_line = " ".join(alert["title"].split())
    title = _as_text(on_one_line, min(service.title_maxlen or _LONGEST_TITLE, _LONGEST_TITLE))
    ending = f"\n\nAlert {alert['alert_id']}"
    room = service.body_maxlen - len(ending)
    if not service.title_maxlen or service.overflow_amalgamate_title:
        room -= len(title) + _AROUND_A_TITLE
    return title, _as_text(alert["message"], min(room, _LONGEST_MESSAGE)) + ending


def _as_text(text: str, longest: int) -> str:
    """The text without markup, and cut to length."""
    text = _MARKUP.sub(lambda match: f"{match[0]}\N{ZERO WIDTH SPACE}", text)
    return text if len(text) <= longest else text[: max(longest - len(_CUT), 0)] + _CUT
