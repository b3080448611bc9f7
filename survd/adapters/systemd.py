"""The sd_notify protocol: one datagram to the socket that systemd names."""

import logging
import os
import socket

log = logging.getLogger(__name__)


def notify(message: str) -> None:
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        return
    if address.startswith("@"):
        address = "\0" + address[1:]
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.sendto(message.encode(), socket.MSG_DONTWAIT, address)
    except OSError as error:
        log.warning("cannot notify systemd: %s", error)
