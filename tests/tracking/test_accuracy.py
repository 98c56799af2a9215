import subprocess
import sys

from tests.support.shared import SHARED, needs_shared


@needs_shared
def test_accuracy_on_the_reference_scenarios_and_recordings_is_within_its_limits():
    check = [sys.executable, "-B", SHARED / "checks/accuracy.py", "core"]
    result = subprocess.run(check, capture_output=True, text=True, timeout=500)
    assert result.returncode == 0, result.stdout + result.stderr
