"""Take the HTTP address before the server is loaded. A request that comes meanwhile waits."""

import errno
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from survd.errors import SurvdError
from survd.plant.fields import Address

_NO_SUCH_FAMILY = errno.EAFNOSUPPORT, errno.EADDRNOTAVAIL  # as for localhost with IPv6 turned off


@contextmanager
def listening(address: Address) -> Iterator[list[socket.socket]]:
    """A socket for each address that the host's name stands for."""
    with ExitStack() as stack:
        try:
            found = socket.getaddrinfo(*address, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
        except (OSError, UnicodeError) as error:
            raise _cannot_listen(address, error) from None
        sockets, lacking = [], None
        for family, *_, place in dict.fromkeys(found):
            try:
                sockets.append(stack.enter_context(socket.create_server(place, family=family)))
            except OSError as error:
                if error.errno not in _NO_SUCH_FAMILY:
                    raise _cannot_listen(address, error) from None
                lacking = error
        if not sockets:
            raise _cannot_listen(address, lacking)
        yield sockets


def _cannot_listen(address: Address, error: object) -> SurvdError:
    return SurvdError(f"cannot listen on {address}: {error}; set a free address as http.listen")
