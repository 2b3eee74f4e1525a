"""Run the benchmarks that the docs show, and write their results into the pages.

A page asks for a result with `<!-- figures: SCRIPT ARGUMENTS -->`, and later `<!-- end -->`. What
lies between is replaced by the script's tables and lists, and the command that made them. With
`pictures` in place of `figures`, the script draws its own files, and only the command is written.
"""

import argparse
import re
import subprocess
import sys
import time
from pathlib import Path

BENCHES = Path(__file__).resolve().parent
PAGES = sorted(BENCHES.parent.glob("docs/**/*.md"))
BLOCK = re.compile(r"^(<!-- (figures|pictures): (.+?) -->\n).*?^(?=<!-- end -->)", re.S | re.M)


def results(kind: str, command: str) -> str:
    """Run a benchmark, and return what it prints for readers. Its targets are for developers."""
    script, *arguments = command.split()
    words = [sys.executable, BENCHES / script, *arguments]
    printed = subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout
    print(printed, flush=True)
    if kind == "pictures":
        return f"\nDrawn by `python benches/{command}`.\n\n"
    lines = (line if line.startswith(("|", "- ")) else "" for line in printed.splitlines())
    if not (kept := re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).strip()):
        raise SystemExit(f"{command} printed no results, so its page was left as it is")
    return f"\n{kept}\n\nFrom `python benches/{command}`.\n\n"


def update(page: Path, kind: str, command: str) -> None:
    """Rewrite one block. The page is read after the run, since it may have been edited."""
    start, found = time.perf_counter(), results(kind, command)
    text = page.read_text("utf-8")
    page.write_text(BLOCK.sub(lambda x: x[1] + found if x[3] == command else x[0], text), "utf-8")
    print(f"{page.name}: {command} took {time.perf_counter() - start:.0f} s", flush=True)


def main() -> None:
    """Update the blocks that the command line names, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help='the starts of commands, such as "real.py wide"')
    starts = tuple(parser.parse_args().only) or ("",)
    blocks = [(page, x[2], x[3]) for page in PAGES for x in BLOCK.finditer(page.read_text("utf-8"))]
    if not (chosen := [block for block in blocks if block[2].startswith(starts)]):
        parser.error("no page shows such a benchmark")
    for block in chosen:
        update(*block)


if __name__ == "__main__":
    main()
