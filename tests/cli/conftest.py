"""Input files for the tests of the commands."""

import pytest

from tests.cli.samples import CONFIG, SCANS
from tests.support.json_lines import write_lines


@pytest.fixture
def config(tmp_path):
    """The path of a file that holds `CONFIG`."""
    return write_lines(tmp_path / "config.json", [CONFIG])


@pytest.fixture
def source(tmp_path):
    """The path of a file that holds `SCANS`."""
    return write_lines(tmp_path / "scans.jsonl", SCANS)
