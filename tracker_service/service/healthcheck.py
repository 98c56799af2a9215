"""The container image's health check, which exits with 0 if the local server is ready.

The Dockerfile runs `python -m tracker_service.service.healthcheck`, so this module's path is part
of the released interface. It imports only the standard library, so that it starts quickly.
"""

import os
import ssl
import sys
from http.client import HTTPConnection, HTTPSConnection

# This many seconds is just under the 8 s that the Dockerfile allows the check.
TIMEOUT = 7


def is_ready() -> bool:
    """Return whether `/readyz` succeeds, at the port and scheme that the environment gives."""
    port = int(os.environ.get("TRACKER_PORT", "8000"))
    connection = HTTPConnection("127.0.0.1", port, timeout=TIMEOUT)
    if os.environ.get("TRACKER_TLS_CERT"):
        # The certificate is for the server's public name, so it cannot be verified on loopback.
        # That is safe, because nothing secret is sent.
        unverified = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        unverified.check_hostname, unverified.verify_mode = False, ssl.CERT_NONE
        connection = HTTPSConnection("127.0.0.1", port, timeout=TIMEOUT, context=unverified)
    try:
        connection.request("GET", "/readyz")
        return connection.getresponse().status == 200
    except OSError:
        return False


if __name__ == "__main__":
    sys.exit(not is_ready())
