"""Following a page of the manual as a reader would."""

import re
import shlex

NAMED_FILE = re.compile(r"^### `([^`]+)`\n.*?^```\w+\n(.*?)^```", re.MULTILINE | re.DOTALL)
SHELL_BLOCK = re.compile(r"^```sh\n(.*?)^```", re.MULTILINE | re.DOTALL)


def save_files(page, folder):
    """Each file is the first code block under a heading that is its name."""
    for name, text in NAMED_FILE.findall(page):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def commands_in(page):
    """The words after `tbmodels`, in each line of shell that starts with it."""
    lines = "".join(SHELL_BLOCK.findall(page)).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("tbmodels ")]
