"""Running outside programs, with the scripts of this Python first on the path."""

import os
import subprocess
import sys
from pathlib import Path

STRICT_C = ["-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-pedantic", "-Werror"]


def run(folder, *command, **variables):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path} | variables
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, encoding="utf-8"
    )


def succeed(folder, *command, **variables):
    done = run(folder, *command, **variables)
    assert done.returncode == 0, done.stdout + done.stderr
    return done
