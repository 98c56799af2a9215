"""Files as different systems save them."""

import gzip
import json

import pytest

from tests.support.files import read
from tests.support.scenes import harbour
from tracker_service import ConfigError
from tracker_service.formats.input.config_file import read_config

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_scans_and_configurations_read_the_same_however_saved(tmp_path, encoding, newline):
    (config, scans), path = harbour(3), tmp_path / "file"
    path.write_text("\n" + "\n \n".join(map(json.dumps, scans)), encoding, newline=newline)
    assert read(path.read_bytes(), config).scans == scans

    path.write_text(json.dumps(config, indent=2), encoding, newline=newline)
    assert read_config(path) == config
    path.write_text('[sensor]\ntype = "bearing"\n', encoding, newline=newline)
    assert read_config(path) == {"sensor": {"type": "bearing"}}


def test_damaged_bytes_spoil_only_their_own_line():
    found = read(b'{"time": 1\xff, "detections": []}\n{"time": 2, "detections": []}\n')
    assert "line 1: not valid JSON" in found.refusals[0]
    assert found.scans == [{"time": 2, "detections": []}]


def test_a_configuration_may_be_gzipped_or_in_a_code_page(tmp_path):
    text = '# 0,5° bei Tromsø\n[sensor]\ntype = "bearing"\n'
    for content in (text.encode("cp1252"), gzip.compress(text.encode("utf-16"))):
        (tmp_path / "config").write_bytes(content)
        assert read_config(tmp_path / "config") == {"sensor": {"type": "bearing"}}


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.json", '{\n"sensor": {},\n}', "line [23]"),
        ("a.json", '{"birth": {"rate": 1, "rate": 2}}', "'rate' is given twice"),
        ("a.json", "[]", "an object"),
        ("a.toml", "[sensor]\ntype = bearing", "TOML.*line 2"),
    ],
)
def test_a_malformed_configuration_names_its_cause(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(ConfigError, match=cause):
        read_config(tmp_path / name)
