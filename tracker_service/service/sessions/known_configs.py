"""The configurations that a session answers to, when a client asks to create it again.

A sensor sends its configuration whenever it starts. That must go on working after the session has
been retuned, and after a release has changed what the configuration leaves to presets and defaults.
"""

from typing import Any, NamedTuple

from tracker_service.config import first_release
from tracker_service.errors import ConflictError
from tracker_service.service.limits import Limits

Section = dict[str, Any]


class KnownConfigs(NamedTuple):
    """A session's stored configurations, named as in its hash."""

    config: Section
    """The resolved configuration, as it was stored at creation or at the latest retune."""
    first_config: Section | None
    """What `config` was before the first retune, or None if there has been none."""
    request: Section | None
    """The creating configuration as it was sent. It is None if the session was created from a
    snapshot, or by release 0.1.0."""

    def include(self, given: object, resolved: Section | None, limits: Limits) -> bool:
        """Return whether a configuration is the one that created the session, or its present one.

        Args:
            given: The configuration as it was sent, which need not be valid.
            resolved: That with today's preset and defaults, or None if it is refused today.
            limits: The server's limits, to which defaults are lowered.
        """
        if not isinstance(given, dict):
            return False
        stored = [each for each in (self.config, self.first_config) if each]
        if resolved in stored or any(_is_same(given, each) for each in (self.request, *stored)):
            return True
        # Release 0.1.0 kept only the resolved configuration. Its `feed` command also resolved one
        # before it sent it, so even a request may be in that form.
        first = self.request or first_release.without_later_settings(stored[-1])
        as_it_was = first_release.resolved(given)
        return any(_is_same(each, first) for each in (as_it_was, _capped(given, as_it_was, limits)))


def conflict(sensor: str, current: Section, given: Section, resolved: Section) -> ConflictError:
    """Return the error for a configuration that is not the session's, with how they differ."""
    differences = _config_differences(current, resolved)
    # The others may be due only to a preset or a default that has changed.
    stated = {path: text for path, text in differences.items() if _is_stated(given, path)}
    phrases = (f"{'.'.join(path)} {text}" for path, text in (stated or differences).items())
    return ConflictError(
        f"sensor {sensor!r} exists with another configuration ({'; '.join(phrases)}); send the "
        f"one that created it, retune it with PATCH /v1/sensors/{sensor}, or use another id"
    )


def _capped(given: Section, as_it_was: Section, limits: Limits) -> Section:
    """Return what release 0.1.0 would have stored under these limits."""
    try:
        return first_release.resolved(dict(limits.cap_defaults(given, as_it_was)))
    except (AttributeError, KeyError, TypeError):
        return as_it_was  # The filter section is malformed, and so matches nothing.


def _is_same(one: object, other: object) -> bool:
    """Compare JSON values. A null is the same as a field left out, and true is not 1."""
    if isinstance(one, dict) and isinstance(other, dict):
        return all(_is_same(one.get(name), other.get(name)) for name in one | other)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_is_same, one, other))
    return one == other and isinstance(one, bool) == isinstance(other, bool)


def _is_stated(given: Any, path: tuple[str, ...]) -> bool:
    """Return whether a configuration as it was sent has a value at that path."""
    for name in path:
        given = given.get(name) if isinstance(given, dict) else None
    return given is not None


def _config_differences(
    stored: Section, given: Section, path: tuple[str, ...] = ()
) -> dict[tuple[str, ...], str]:
    """Return a phrase for each setting that differs, or just one for a section of another type."""
    if stored.get("type") != given.get("type"):
        return {(*path, "type"): f"is {stored['type']!r}, not {given['type']!r}"}
    differences: dict[tuple[str, ...], str] = {}
    for name in stored | given:
        value = given.get(name)
        if isinstance(value, dict) and isinstance(stored.get(name), dict):
            differences |= _config_differences(stored[name], value, (*path, name))
        elif stored.get(name) != value:
            differences[*path, name] = f"is {stored.get(name)!r}, not {value!r}"
    return differences
