import os
import subprocess
import sys

import pytest

from limbnet.cli import COMMANDS, main


def test_help_lists_the_clinics_commands_first(capsys):
    with pytest.raises(SystemExit):
        main(["--help"])
    listing = capsys.readouterr().out
    places = [listing.index(f"\n{title}:") for title in ("in the clinic", "setting up boards", "files", "research")]
    assert places == sorted(places)
    assert places[0] < listing.index("\n    report ") < places[1]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_explains_itself(command, capsys):
    with pytest.raises(SystemExit) as ended:
        main([command, "--help"])
    assert ended.value.code == 0
    assert f"usage: limbnet {command}" in capsys.readouterr().out


def test_an_ascii_terminal_gets_signs_spelled_out():
    script = "from limbnet.cli import main; main(['info', 'none.limb']); print('5\\xb0 \\xb12 N\\xfa\\xf1ez m/s\\xb2')"
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, check=True)
    assert done.stdout.strip() == b"5 deg +/-2 Nunez m/s2"
