"""Send one message through Apprise, in a process of its own.

The daemon is thus spared Apprise's memory and a receiver that hangs. Apprise's log may quote a
URL, so it is kept here, and only words of our own go back.
"""

import logging
import pickle
import re
import sys

import apprise

_TYPES = {
    "alarm": apprise.NotifyType.FAILURE,
    "reminder": apprise.NotifyType.FAILURE,
    "switch": apprise.NotifyType.WARNING,
    "notice": apprise.NotifyType.INFO,
    "cleared": apprise.NotifyType.SUCCESS,
}
_CAUSES = {
    r"(?:error=|status(?: code)?[ =:]+)([1-5][0-9][0-9])\b": "it answered {}",
    "CERTIFICATE_VERIFY_FAILED": "its certificate is not trusted",
    "SSL|STARTTLS": "TLS has failed; check the scheme and the port",
    "Connection refused": "the connection was refused",
    "timed out": "it does not answer in time",
    "Name or service|name resolution|resolve": "its host name is not found",
    "unreachable|No route": "there is no route to it",
    "AUTH extension not supported": "the mail server takes no login there; try mailtos://",
    r"\(535,|[Aa]uthentication": "it refuses the login",
    r"\(([45][0-9][0-9]), b": "the mail server answered {}",
}
_TAKES_PLAIN_TEXT = re.compile("(mailto|json|xml|form)s?://", re.IGNORECASE)
_LIVE_IN_A_CHAT = re.compile(r"@(?=\S)|<(?=[!@#])|\](?=\()")  # mentions, and masked links


class _Log(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.text = ""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING or "Exception" in str(record.msg):
            self.text += f"{record.getMessage()}\n"


def send(url: str, message: tuple[str, str, str] | None) -> str | None:
    """Why it failed, if it did."""
    logger, log = logging.getLogger("apprise"), _Log()
    logger.handlers, logger.propagate = [log], False
    logger.setLevel(logging.DEBUG)
    asset = apprise.AppriseAsset(app_id="survd", app_desc="survd", async_mode=False)
    if (service := apprise.Apprise.instantiate(url, asset=asset)) is None:
        return "Apprise does not know this URL; check its scheme and form"
    if message is None:
        return None
    *texts, tone = message
    if not _TAKES_PLAIN_TEXT.match(url):
        texts = [_LIVE_IN_A_CHAT.sub("\\g<0>\N{ZERO WIDTH SPACE}", text) for text in texts]
    (title, body), sender = texts, apprise.Apprise(service, asset=asset)
    if sender.notify(body, title, _TYPES[tone], apprise.NotifyFormat.TEXT):
        return None
    found = ((re.search(sign, log.text), words) for sign, words in _CAUSES.items())
    return next((words.format(*hit.groups()) for hit, words in found if hit), "it did not take it")


if __name__ == "__main__":
    pickle.dump(send(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
