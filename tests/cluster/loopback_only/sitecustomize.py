"""On PYTHONPATH, this logs each address that a process uses, and stops all but loopback."""

import os
import socket
import sys

_LOOPBACK = {"127.0.0.1", "::1", "localhost"}


def _watch(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto"):
        if arguments[0].family not in (socket.AF_INET, socket.AF_INET6):
            return
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"):
        host = arguments[0]
    else:
        return
    with open(os.environ["ADDRESS_LOG"], "a") as log:
        print(os.getpid(), event, host or "any", file=log)
    if host not in _LOOPBACK:
        raise PermissionError(f"{event} to {host!r}: tests use loopback only")


sys.addaudithook(_watch)
