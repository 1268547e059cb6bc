"""The tutorial's commands in IR-SIM print what the page shows."""

import pytest

from support.tutorial import assert_as_shown


@pytest.mark.parametrize("number", [4, 5])
def test_the_output_is_as_shown(number, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_as_shown(number, cli)
