"""Reading a configuration from JSON or TOML."""

import gzip

import pytest

from tracker_service import ConfigError
from tracker_service.formats.input.config_file import read_config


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
