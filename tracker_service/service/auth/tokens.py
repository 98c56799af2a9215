"""Bearer tokens, and the file that holds their hashes with one grant on each line."""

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

SENSOR_ID_PATTERN = r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}"
# A grant is looked up by this many leading characters of its hash. The lookup does not take
# constant time, but a prefix of the hash reveals nothing about the token.
HASH_PREFIX_LENGTH = 16


class Role(StrEnum):
    """What a token may do: send scans, read tracks, or everything."""

    FEED = "feed"
    READ = "read"
    ADMIN = "admin"


class Grant(Strict):
    """One token's hash and permissions. If `sensors` is None, it covers all sensors."""

    name: str = ""
    roles: list[Role] = Field(min_length=1)
    sensors: list[Annotated[str, Field(pattern=f"^{SENSOR_ID_PATTERN}$")]] | None = None
    sha256: str = Field(pattern="^[0-9a-f]{64}$")

    def covers(self, sensor: str) -> bool:
        return self.sensors is None or sensor in self.sensors


# On a server without tokens, every caller has this grant.
FULL_ACCESS = Grant(roles=[Role.ADMIN], sha256="0" * 64)


def issue_token(path: Path, name: str, roles: list[Role], sensors: list[str] | None) -> str:
    """Return a new token, after appending its grant to the token file."""
    token = f"trk_{secrets.token_urlsafe(32)}"
    fields = {"name": name, "roles": roles, "sensors": sensors, "sha256": _sha256(token)}
    line = validated(Grant, fields, TrackerError).model_dump_json(exclude_none=True)
    try:
        existing = path.read_bytes() if path.exists() else b""
        if existing:
            read_grants(path)  # This raises if the path is some other kind of file.
            if b"\0" in existing:  # Only UTF-16 and UTF-32 text has null bytes.
                raise TrackerError(f"{path} can only be added to if it is saved as UTF-8")
            if not existing.endswith(b"\n"):
                line = f"\n{line}"
        with open(path, "a", encoding="utf-8", opener=partial(os.open, mode=0o600)) as file:
            file.write(f"{line}\n")
    except OSError as error:
        raise TrackerError(f"cannot write {path}: {error.strerror}") from None
    return token


def read_grants(path: Path) -> dict[str, Grant]:
    """Return the file's grants, by the prefix of their hash.

    No error quotes the file, in case someone has pasted a token itself into it.
    """
    grants = {}
    with open_text(path) as file:
        for number, text in numbered_lines(file):
            try:
                if not text.startswith("#"):
                    grant = validated(Grant, parse_json(text, TrackerError), TrackerError)
                    grants[grant.sha256[:HASH_PREFIX_LENGTH]] = grant
            except TrackerError:
                raise TrackerError(
                    f"{path}, line {number}: should be a grant as `tracker token` writes it, with "
                    f"{', '.join(Grant.model_fields)}"
                ) from None
    return grants


class TokenRegistry:
    """The tokens that a server accepts, kept up to date with their file.

    Without a file, every caller is granted full access.
    """

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._loaded_version = self._polled_version = _file_version(path)
        self._grants = read_grants(path) if path else {}

    def authenticate(self, token: str | None) -> Grant:
        """Return the token's grant, or raise `UnauthorisedError`."""
        if self._path is None:
            return FULL_ACCESS
        if token is None:
            raise UnauthorisedError("a token is needed, as `Authorization: Bearer TOKEN`")
        hashed = _sha256(token)
        grant = self._grants.get(hashed[:HASH_PREFIX_LENGTH])
        if grant is None or not hmac.compare_digest(grant.sha256, hashed):
            raise UnauthorisedError("the token is not one that this server knows")
        return grant

    def check_not_revoked(self, grant: Grant) -> None:
        """Raise if the grant has been removed or changed, as it may be while a socket is open."""
        if self._path is not None and self._grants.get(grant.sha256[:HASH_PREFIX_LENGTH]) != grant:
            raise UnauthorisedError("the token has been withdrawn or changed")

    def reload(self) -> None:
        """Read the file again if it has changed, and has then stayed the same since the last call.

        The wait is for editors that empty a file before writing it, which must not revoke every
        token. A file that cannot be read leaves the tokens as they were.
        """
        version = _file_version(self._path)
        has_settled = version == self._polled_version
        self._polled_version = version
        if self._path is None or not has_settled or version == self._loaded_version:
            return
        self._loaded_version = version
        try:
            grants = read_grants(self._path)
        except TrackerError as error:
            logger.error("Keeping the tokens as they were: %s", error)
            return
        if _file_version(self._path) == version:
            self._grants = grants
            logger.info("Read %d tokens", len(grants), extra={"event": "tokens_read"})


def _file_version(path: Path | None) -> object:
    """Return a value that changes whenever the file does, or None if there is no file."""
    try:
        status = path and path.stat()
    except OSError:
        return None
    return status and (status.st_ino, status.st_size, status.st_ctime_ns)


def _sha256(token: str) -> str:
    """Return the token's hash. A token is 256 random bits, so a fast, unsalted hash is enough."""
    return hashlib.sha256(token.encode()).hexdigest()
