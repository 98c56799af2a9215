"""Reading text in each encoding and with each line ending."""

import json

import pytest

from tests.support.scenes import harbour
from tests.support.sources import read_source
from tracker_service.formats.input.config_file import read_config

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_scans_and_configurations_read_the_same_however_saved(tmp_path, encoding, newline):
    (config, scans), path = harbour(3), tmp_path / "file"
    path.write_text("\n" + "\n \n".join(map(json.dumps, scans)), encoding, newline=newline)
    assert read_source(path.read_bytes(), config).scans == scans

    path.write_text(json.dumps(config, indent=2), encoding, newline=newline)
    assert read_config(path) == config
    path.write_text('[sensor]\ntype = "bearing"\n', encoding, newline=newline)
    assert read_config(path) == {"sensor": {"type": "bearing"}}
