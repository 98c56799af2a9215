"""The successful HTTP responses: JSON, pages of a list, and streamed files."""

import logging
from collections.abc import AsyncIterator

import orjson
from fastapi import Response
from fastapi.responses import StreamingResponse
from starlette.types import Send

from tracker_service.errors import TrackerError
from tracker_service.service.history.queries import EncodedPage

logger = logging.getLogger(__name__)

# The keys are the values of the `format` parameter, which are also the files' extensions.
MEDIA_TYPES = {
    "json": "application/json",
    "jsonl": "application/x-ndjson",
    "csv": "text/csv",
    "geojson": "application/geo+json",
}


def json_response(content: object, status: int = 200) -> Response:
    """Return the content as JSON. Bytes are taken to be JSON already."""
    body = content if isinstance(content, bytes) else orjson.dumps(content)
    return Response(body, status, media_type="application/json")


def page_response(page: EncodedPage) -> Response:
    """Return a page of a list, without parsing its items and encoding them again."""
    cursor = orjson.dumps(None if page.next is None else str(page.next))
    return json_response(b'{"items":[%b],"next":%b}' % (b",".join(page.items), cursor))


class _DownloadResponse(StreamingResponse):
    """A streamed file that is left unterminated if an error interrupts it.

    By then the status has been sent, so that is the only way to show the client that it failed.
    """

    async def stream_response(self, send: Send) -> None:
        try:
            await super().stream_response(send)
        except TrackerError as error:
            logger.warning("A download was cut short: %s", error)


async def download_response(name: str, file_format: str, chunks: AsyncIterator[bytes]) -> Response:
    """Return a response that streams the chunks as the attachment `name`.`file_format`."""
    # The first chunk is read before the response begins, so that a missing track still gets 404.
    first = await anext(chunks)

    async def content() -> AsyncIterator[bytes]:
        yield first
        async for chunk in chunks:
            yield chunk

    headers = {"Content-Disposition": f'attachment; filename="{name}.{file_format}"'}
    return _DownloadResponse(content(), headers=headers, media_type=MEDIA_TYPES[file_format])
