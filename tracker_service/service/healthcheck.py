"""As a program, exits with 0 if the server that the environment describes is ready."""

import os
import ssl
import sys
from http.client import HTTPConnection, HTTPSConnection

TIMEOUT = 7


def is_ready() -> bool:
    port = int(os.environ.get("TRACKER_PORT", "8000"))
    connection = HTTPConnection("127.0.0.1", port, timeout=TIMEOUT)
    if os.environ.get("TRACKER_TLS_CERT"):
        # The certificate is for the server's public name, and nothing secret is sent.
        trusting = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        trusting.check_hostname, trusting.verify_mode = False, ssl.CERT_NONE
        connection = HTTPSConnection("127.0.0.1", port, timeout=TIMEOUT, context=trusting)
    try:
        connection.request("GET", "/readyz")
        return connection.getresponse().status == 200
    except OSError:
        return False


if __name__ == "__main__":
    sys.exit(not is_ready())
