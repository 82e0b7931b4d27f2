import json
import subprocess
import sys
import textwrap


class Splitway:
    """Runs the command as a user would, in a folder of its own."""

    def __init__(self, folder, prefix=()):
        self.folder = folder
        self.prefix = list(prefix)

    def command(self, *arguments):
        return [*self.prefix, sys.executable, "-m", "splitway", *map(str, arguments)]

    def write(self, name, text):
        (self.folder / name).write_text(textwrap.dedent(text))
        return name

    def __call__(self, *arguments, code=0):
        command = self.command(*arguments)
        result = subprocess.run(
            command, cwd=self.folder, capture_output=True, text=True, timeout=240, check=False
        )
        assert "Traceback" not in result.stderr, result.stderr
        assert result.returncode == code, result.stdout + result.stderr
        return result

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json").stdout)
