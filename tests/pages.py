"""The files, the commands and the output that a page of the docs shows."""

import re


def blocks(page, language):
    """The text of each fenced block whose language matches the pattern."""
    pattern = rf"^```(?:{language})\n(.*?)^```"
    return re.findall(pattern, page.read_text(), re.MULTILINE | re.DOTALL)


def write_files(page, folder):
    """Write each block whose first line is a comment with a file's name, and yield its path."""
    for text in blocks(page, "yaml|python"):
        if named := re.match(r"# (\S+\.(yaml|py))\n", text):
            (folder / named[1]).write_text(text)
            yield folder / named[1]


def commands(page, language="sh|console", prompt="$ "):
    """Each command, and the output below it. In a block with no prompt, every line is a command."""
    for text in blocks(page, language):
        if text.startswith(prompt):
            yield from commands_in(text, prompt)
        else:
            yield from ((line, "") for line in text.splitlines())


def commands_in(text, prompt="$ "):
    for part in f"\n{text}".split(f"\n{prompt}")[1:]:
        command, _, output = part.partition("\n")
        yield command, output


def lines_of(text):
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]


def is_shown_by(shown, printed):
    """`...` stands for any lines. Spaces and the length of a table's rule do not matter."""
    pattern = "".join(
        "(?:.*\n)*?" if line == "..." else f"{re.escape(line)}\n" for line in _normalised(shown)
    )
    return bool(re.fullmatch(pattern, "".join(f"{line}\n" for line in _normalised(printed))))


def _normalised(text):
    return lines_of(re.sub("─+", "─", text))
