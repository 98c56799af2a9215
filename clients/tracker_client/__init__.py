"""The Python client of tracker-service: `Client` blocks, and `AsyncClient` is for asyncio."""

from tracker_client.asynchronous import AsyncClient
from tracker_client.blocking import Client, Feed
from tracker_client.feed import AsyncFeed
from tracker_client.protocol import ServiceError

__all__ = ["AsyncClient", "AsyncFeed", "Client", "Feed", "ServiceError"]
