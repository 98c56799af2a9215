"""The check for scans that lack a part of the platform which earlier scans gave."""

from typing import NamedTuple

from tracker_service.tracking.scan import Scan

# The warning lasts until this many scans in a row have been complete. A navigation feed that has
# failed once is likely to fail again, and a brief dropout would otherwise go unseen.
SCANS_TO_CLEAR = 100


class PlatformDropoutCheck(NamedTuple):
    """The recent scans whose platform had to be completed by dead reckoning."""

    scans: int = 0
    parts: tuple[str, ...] = ()  # those that any of them lacked
    last_frame: int = 0

    def update(self, scan: Scan, missing: tuple[str, ...]) -> "PlatformDropoutCheck":
        """Take in a scan, and the names of the parts that its platform lacked."""
        # A scan with no detections has little use for a platform.
        if missing and len(scan.detections):
            parts = tuple(sorted({*self.parts, *missing}))
            return PlatformDropoutCheck(self.scans + 1, parts, scan.number)
        if self.scans and scan.number - self.last_frame >= SCANS_TO_CLEAR:
            return PlatformDropoutCheck()
        return self

    def warning(self) -> str | None:
        if not self.scans:
            return None
        names = " or ".join(f"platform.{part}" for part in self.parts)
        scans = "1 scan" if self.scans == 1 else f"{self.scans:,} scans"
        return (
            f"{scans}, up to frame {self.last_frame}, lacked the {names} that earlier scans gave; "
            "the platform was carried on by dead reckoning, so tracks are wrong if it has "
            "manoeuvred meanwhile; send the platform with every scan"
        )
