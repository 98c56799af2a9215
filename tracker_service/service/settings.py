"""All that a server can be told."""

from dataclasses import dataclass, field
from pathlib import Path

from tracker_service.service.limits import Limits
from tracker_service.store.sessions import Retention


@dataclass(frozen=True)
class Settings:
    host: str
    port: int
    data_dir: Path
    retention: Retention
    redis_url: str | None = field(default=None, repr=False)
    wait_replicas: int = 0
    workers: int = 1
    tokens: Path | None = None
    no_auth: bool = False
    origins: tuple[str, ...] = ()
    hosts: tuple[str, ...] = ()
    tls_cert: Path | None = None
    tls_key: Path | None = None
    json_logs: bool = False
    limits: Limits = field(default_factory=Limits)
