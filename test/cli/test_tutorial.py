"""The tutorial's offline commands print what the page shows."""

import pytest

from support.tutorial import assert_as_shown


@pytest.mark.parametrize("number", range(4))
def test_the_output_is_as_shown(number, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_as_shown(number, cli)
