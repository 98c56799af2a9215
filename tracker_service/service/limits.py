"""How much a server takes from its clients."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tracker_service.config.validation import LARGEST
from tracker_service.errors import LimitError

if TYPE_CHECKING:  # the command line takes its defaults from here, and should not wait for Numba
    from tracker_service.tracking.arrays import Floats
    from tracker_service.tracking.scan import Header

MEGABYTE = 1_000_000
# Beyond its detections and their times, a scan has no more brackets or commas than this.
SPARE_PUNCTUATION = 64
# Where each limit on a filter applies, in its section of a configuration.
FILTER_FIELDS = {
    "max_components": ("max_components",),
    "max_particles": ("max_particles", "particles", "birth_particles"),
}


@dataclass(frozen=True)
class Limits:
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

    def fitted(self, config: Mapping[str, Any], resolved: Mapping[str, Any]) -> Mapping[str, Any]:
        """With a filter's default caps lowered to ours, so that only what was asked is refused."""
        lowered = {
            name: getattr(self, name)
            for name in FILTER_FIELDS
            if resolved["filter"].get(name, 0) > getattr(self, name)
        }
        if not lowered:
            return config
        return {**config, "filter": lowered | (config.get("filter") or {})}

    def check_config(self, config: Mapping[str, Any]) -> None:
        birth, section = config["birth"], config["filter"]
        sizes = [
            ("max_components", "birth", birth.get("count") or len(birth.get("components", ())))
        ]
        for limit, names in FILTER_FIELDS.items():
            sizes += ((limit, f"filter.{name}", section.get(name, 0)) for name in names)
        for limit, path, size in sizes:
            if size > (most := getattr(self, limit)):
                option = "--" + limit.replace("_", "-")
                raise LimitError(f"should be at most {most:,}, got {size:,}", option, path)

    def check_text(self, data: bytes) -> None:
        """Before it is parsed, since JSON can take forty times its size in memory."""
        if len(data) < 2 * self.max_detections:
            return
        lists, commas = data.count(b"[") + data.count(b"{"), data.count(b",")
        if max(lists, commas / 4) > self.max_detections + SPARE_PUNCTUATION:
            raise self._too_many()

    def check_count(self, detections: int) -> None:
        if detections > self.max_detections:
            raise self._too_many()

    def check_coordinates(self, header: "Header", detections: "Floats") -> None:
        if self.max_coordinate == LARGEST:
            return
        own = (header.platform and header.platform.position) or ()
        size = max([abs(detections).max(initial=0), *map(abs, own)])
        if size > self.max_coordinate:
            wanted = f"coordinates should be within ±{self.max_coordinate:g}, got {size:g}"
            raise LimitError(wanted, "--max-coordinate")

    def check_page(self, limit: int | None) -> None:
        if limit and limit > self.max_page_size:
            wanted = f"should be at most {self.max_page_size}, got {limit}"
            raise LimitError(wanted, "--max-page-size", "limit")

    def _too_many(self) -> LimitError:
        wanted = f"a scan should have at most {self.max_detections:,}"
        return LimitError(wanted, "--max-detections", "detections")
