"""What the WebSocket routes share: accepting, authorising, sending, and closing on an error."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from fastapi import WebSocket, WebSocketDisconnect

from tracker_service.errors import TrackerError
from tracker_service.service.api.contract import contract_of
from tracker_service.service.api.errors import encode_error, http_status
from tracker_service.service.api.requests import services_of
from tracker_service.service.auth.permissions import SUBPROTOCOL, authorise
from tracker_service.service.auth.tokens import Grant

# This standard close code stands for the HTTP status 503.
TRY_AGAIN_LATER = 1013
# Any other error's close code is this, the start of the range for private use, plus its status.
PRIVATE_CLOSE_CODES = 4000


@asynccontextmanager
async def accept_socket(socket: WebSocket) -> AsyncIterator[None]:
    """Accept the socket. If the block raises a `TrackerError`, send that error and close."""
    await socket.accept(SUBPROTOCOL if SUBPROTOCOL in socket.scope["subprotocols"] else None)
    try:
        yield
    except TrackerError as error:
        status = http_status(error)
        close_code = TRY_AGAIN_LATER if status == 503 else PRIVATE_CLOSE_CODES + status
        await try_send(socket, encode_error(error))
        with suppress(WebSocketDisconnect, RuntimeError):
            await socket.close(close_code, error.code)


def authorise_socket(socket: WebSocket) -> Grant:
    """Return the caller's grant, or raise if the route's contract does not allow the caller.

    Call this inside `accept_socket`, because a browser cannot see why a handshake was refused.
    """
    return authorise(socket, services_of(socket).tokens, contract_of(socket).roles)


async def try_send(socket: WebSocket, text: bytes) -> bool:
    """Send a text message, and return False if the peer has gone."""
    try:
        await socket.send_text(text.decode())
    except (WebSocketDisconnect, RuntimeError):  # The second comes once either side has closed.
        return False
    return True
