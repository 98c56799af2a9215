"""The limits on what clients may send and ask for, which bound the cost of any one request."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tracker_service.config.validation import LARGEST
from tracker_service.errors import LimitError

# The command line takes its defaults from this module, and should not wait for Numba to import.
if TYPE_CHECKING:
    from tracker_service.tracking.numerics.arrays import Floats
    from tracker_service.tracking.scan_parsing import ParsedHeader

MEGABYTE = 1_000_000
# A detection adds at most this many commas to a scan: three for its columns and one for its time.
COMMAS_PER_DETECTION = 4
# This allows for the brackets and commas of a scan's other fields, such as its platform.
SPARE_PUNCTUATION = 64
# For each limit on a filter's size, these are the settings under `filter` that it applies to.
FILTER_FIELDS = {
    "max_components": ("max_components",),
    "max_particles": ("max_particles", "particles", "birth_particles"),
}


@dataclass(frozen=True)
class Limits:
    """A server's limits. Each is set by the `tracker serve` option of the same name.

    The `check_` methods raise a `LimitError` that names the option.

    Attributes:
        max_message_megabytes: The size of a scan or a configuration.
        max_snapshot_megabytes: The size of an uploaded snapshot.
        max_detections: The number of detections in a scan.
        max_coordinate: The magnitude of any number in a detection or in the platform's position.
        max_components: The number of Gaussian components in a filter, and in its birth model.
        max_particles: The number of particles in a filter.
        max_sensors: The number of sessions in the store.
        max_connections: The number of sockets and requests open at once in each worker.
        max_queued_scans: The number of scans that wait on one socket, or by POST for one sensor.
        max_page_size: The number of items in a JSON page.
    """

    max_message_megabytes: float = 32
    max_snapshot_megabytes: float = 256
    max_detections: int = 200_000
    max_coordinate: float = LARGEST
    max_components: int = 500_000
    max_particles: int = 1_000_000
    max_sensors: int = 10_000
    max_connections: int = 10_000
    max_queued_scans: int = 256
    max_page_size: int = 10_000

    @property
    def message_bytes(self) -> int:
        return round(self.max_message_megabytes * MEGABYTE)

    def cap_defaults(
        self, config: Mapping[str, Any], resolved: Mapping[str, Any]
    ) -> Mapping[str, Any]:
        """Return `config` with any default that exceeds a limit lowered to that limit.

        A client is then refused only for a value that it set itself. `resolved` is `config` with
        its defaults filled in. If nothing exceeds a limit, the same object is returned.
        """
        lowered = {
            name: getattr(self, name)
            for name in FILTER_FIELDS
            if resolved["filter"].get(name, 0) > getattr(self, name)
        }
        if not lowered:
            return config
        return {**config, "filter": lowered | (config.get("filter") or {})}

    def check_config(self, config: Mapping[str, Any]) -> None:
        """Refuse a resolved configuration that has too many components or particles."""
        birth, section = config["birth"], config["filter"]
        birth_components = birth.get("count") or len(birth.get("components", ()))
        sizes = [("max_components", "birth", birth_components)]
        for limit, names in FILTER_FIELDS.items():
            sizes += ((limit, f"filter.{name}", section.get(name, 0)) for name in names)
        for limit, path, size in sizes:
            if size > (maximum := getattr(self, limit)):
                option = "--" + limit.replace("_", "-")
                raise LimitError(f"should be at most {maximum:,}, got {size:,}", option, path)

    def check_unparsed_scan(self, data: bytes) -> None:
        """Refuse a scan whose brackets or commas show that it has too many detections.

        This comes before parsing, because parsed JSON can take forty times its size in memory.
        """
        if len(data) < 2 * self.max_detections:
            return
        lists, commas = data.count(b"[") + data.count(b"{"), data.count(b",")
        if max(lists, commas / COMMAS_PER_DETECTION) > self.max_detections + SPARE_PUNCTUATION:
            raise self._too_many_detections()

    def check_detection_count(self, detections: int) -> None:
        if detections > self.max_detections:
            raise self._too_many_detections()

    def check_coordinates(self, header: "ParsedHeader", detections: "Floats") -> None:
        """Refuse a scan whose detections or platform lie too far from the origin."""
        if self.max_coordinate == LARGEST:
            return  # Validation has applied this limit already.
        platform_position = (header.platform and header.platform.position) or ()
        size = max([abs(detections).max(initial=0), *map(abs, platform_position)])
        if size > self.max_coordinate:
            message = f"coordinates should be within ±{self.max_coordinate:g}, got {size:g}"
            raise LimitError(message, "--max-coordinate")

    def check_page_size(self, limit: int | None) -> None:
        if limit and limit > self.max_page_size:
            message = f"should be at most {self.max_page_size}, got {limit}"
            raise LimitError(message, "--max-page-size", "limit")

    def _too_many_detections(self) -> LimitError:
        message = f"a scan should have at most {self.max_detections:,}"
        return LimitError(message, "--max-detections", "detections")
