"""Bearer tokens. Their file holds only hashes, one grant on each line."""

import hashlib
import hmac
import logging
import os
import secrets
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

from pydantic import Field

from tracker_service.config.validation import Strict, parse_json, validated
from tracker_service.errors import TrackerError, UnauthorisedError
from tracker_service.formats.transport.text import numbered_lines, open_text

logger = logging.getLogger(__name__)

SENSOR_ID = r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}"
# A grant is found by this many characters of its hash, which tell nothing of the token.
HANDLE = 16


class Role(StrEnum):
    FEED = "feed"
    READ = "read"
    ADMIN = "admin"


class Grant(Strict):
    name: str = ""
    roles: list[Role] = Field(min_length=1)
    sensors: list[Annotated[str, Field(pattern=f"^{SENSOR_ID}$")]] | None = None  # None for all
    sha256: str = Field(pattern="^[0-9a-f]{64}$")

    def covers(self, sensor: str) -> bool:
        return self.sensors is None or sensor in self.sensors


# What anyone has on a server without tokens.
UNGUARDED = Grant(roles=[Role.ADMIN], sha256="0" * 64)


def issue_token(path: Path, name: str, roles: list[Role], sensors: list[str] | None) -> str:
    """A new token, whose grant has been added to the file."""
    token = f"trk_{secrets.token_urlsafe(32)}"
    fields = {"name": name, "roles": roles, "sensors": sensors, "sha256": _hashed(token)}
    line = validated(Grant, fields, TrackerError).model_dump_json(exclude_none=True)
    try:
        old = path.read_bytes() if path.exists() else b""
        if old:
            read_grants(path)  # it must not be some other file
            if b"\0" in old:
                raise TrackerError(f"{path} can only be added to if it is saved as UTF-8")
            if not old.endswith(b"\n"):
                line = f"\n{line}"
        with open(path, "a", encoding="utf-8", opener=partial(os.open, mode=0o600)) as file:
            file.write(f"{line}\n")
    except OSError as error:
        raise TrackerError(f"cannot write {path}: {error.strerror}") from None
    return token


def read_grants(path: Path) -> dict[str, Grant]:
    """No message quotes the file, in case someone has put a token itself there."""
    grants = {}
    with open_text(path) as file:
        for number, text in numbered_lines(file):
            try:
                if not text.startswith("#"):
                    grant = validated(Grant, parse_json(text, TrackerError), TrackerError)
                    grants[grant.sha256[:HANDLE]] = grant
            except TrackerError:
                raise TrackerError(
                    f"{path}, line {number}: should be a grant as `tracker token` writes it, with "
                    f"{', '.join(Grant.model_fields)}"
                ) from None
    return grants


class Tokens:
    def __init__(self, path: Path | None) -> None:
        self._path, self._stamp = path, self._stamp_of(path)
        self._glimpsed, self._grants = self._stamp, read_grants(path) if path else {}

    def grant(self, token: str | None) -> Grant:
        if self._path is None:
            return UNGUARDED
        if token is None:
            raise UnauthorisedError("a token is needed, as `Authorization: Bearer TOKEN`")
        hashed = _hashed(token)
        grant = self._grants.get(hashed[:HANDLE])
        if grant is None or not hmac.compare_digest(grant.sha256, hashed):
            raise UnauthorisedError("the token is not one that this server knows")
        return grant

    def check_held(self, grant: Grant) -> None:
        """For a socket, which may outlast its token."""
        if self._path is not None and self._grants.get(grant.sha256[:HANDLE]) != grant:
            raise UnauthorisedError("the token has been withdrawn or changed")

    def reload(self) -> None:
        """If the file has changed, and is as it was at the last call.

        An editor empties it before writing, which must not withdraw every token. One that cannot
        be read leaves the tokens as they were.
        """
        earlier, self._glimpsed = self._glimpsed, self._stamp_of(self._path)
        if self._path is None or self._glimpsed != earlier or earlier == self._stamp:
            return
        self._stamp = earlier
        try:
            grants = read_grants(self._path)
        except TrackerError as error:
            logger.error("Keeping the tokens as they were: %s", error)
            return
        if self._stamp_of(self._path) == earlier:
            self._grants = grants
            logger.info("Read %d tokens", len(grants), extra={"event": "tokens_read"})

    @staticmethod
    def _stamp_of(path: Path | None) -> object:
        try:
            status = path and path.stat()
        except OSError:
            return None
        return status and (status.st_ino, status.st_size, status.st_ctime_ns)


def _hashed(token: str) -> str:
    """A token is 256 random bits, so a quick hash without salt is enough."""
    return hashlib.sha256(token.encode()).hexdigest()
