import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_holds_the_service_the_client_and_the_dashboard_and_nothing_else(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    sources = {
        path.relative_to(package.parent).as_posix()
        for package in (ROOT / "tracker_service", ROOT / "clients/tracker_client")
        for path in package.rglob("*")
        if path.suffix in (".py", ".lua", ".toml", ".typed")
    }
    sources |= {f"tracker_dashboard/{path.name}" for path in (ROOT / "clients/dashboard").iterdir()}
    assert packed == sources
