"""Takes each statement, branch and condition out of the state machines in turn, and expects the
exploration to notice. A field is covered by the statements that write it.

    python3 mutants.py [FILE[:LINE]...]
"""

import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
MACHINES = [
    "transport/ccid_card.c",
    "ifdhandler/host_view.c",
    "ifdhandler/pcscd/view.c",
    "ifdhandler/pcscd/stale_command.c",
]
SUPPORT = [f"support/{name}.c" for name in ("bytes", "deadline", "text", "text_file")]
TOKEN = re.compile(r"//.*|#.*|\w+|&&|\|\||->|[<>=!|&]=|\S")
BOUNDS = {"&&", "||", "?", ":", ",", ";", "=", "return", "{", "}"}


def tokens_of(source):
    return [each for each in TOKEN.finditer(source) if not each[0].startswith(("//", "#"))]


def extent(tokens, start, direction, bounds=BOUNDS):
    """The last token, in that direction, of the operand that begins at `start`."""
    depth, at = 0, start
    while True:
        text = tokens[at][0]
        depth += direction * ((text in "([") - (text in ")]"))
        if depth < 0 or (depth == 0 and text in bounds):
            return at - direction
        at += direction


def changes(source):
    """Each is the span of some text, and what takes its place."""
    tokens = tokens_of(source)

    def span(first, last):
        return tokens[first].start(), tokens[last].end()

    for at, token in enumerate(tokens):
        if token[0] in ("&&", "||"):
            neutral = "1" if token[0] == "&&" else "0"
            yield span(extent(tokens, at - 1, -1), at - 1), neutral
            yield span(at + 1, extent(tokens, at + 1, 1)), neutral
        elif token[0] == "if":
            yield from ((span(at + 2, extent(tokens, at + 2, 1, ())), each) for each in "01")
        elif token[0] == "?":
            first = extent(tokens, at - 1, -1, BOUNDS - {"&&", "||"})
            yield from ((span(first, at - 1), each) for each in "01")
    # It follows the end of another, a brace, a condition, a label, `else` or a comment.
    start = r"(?:[;{}):]|else|//.*)\s*\n +"
    statement = start + r"(\*?[a-z]\w*(\(.*\))?((->|\.)\w+)* [|&]?= [^;]*|\w+\([^;{]*\))(?=;)"
    for match in re.finditer(statement, source):
        yield match.span(1), "(void)0"


def compile_c(*arguments):
    flags = ["-std=c11", "-O2", "-w", "-D_GNU_SOURCE", f"-I{ROOT}"]
    command = ["cc", *flags, f'-DTEST_DATA="{ROOT}/tests/data"', *map(str, arguments)]
    subprocess.run(command, check=True)


def passes(folder, name, source_files, objects, backwards=False):
    libraries = subprocess.check_output(["pkg-config", "--libs", "check"], text=True).split()
    compile_c(*source_files, *objects, "-o", folder / name, *libraries)
    environment = {"ORDERINGS_BACKWARDS": "yes"} if backwards else {}
    command = [folder / name]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as explorer:
        if any("does not hold" in line for line in explorer.stdout):
            explorer.kill()
    (folder / name).unlink()
    return explorer.returncode == 0


def mutants(wanted):
    for path in MACHINES:
        source = (ROOT / path).read_text()
        for (start, end), replacement in sorted(set(changes(source))):
            place = f"{path}:{source.count(chr(10), 0, start) + 1}"
            if not wanted or path in wanted or place in wanted:
                what = f"{place}: {' '.join(source[start:end].split())} -> {replacement}"
                yield path, source[:start] + replacement + source[end:], what


def main(folder, wanted):
    sources = [ROOT / each for each in MACHINES + SUPPORT]
    sources += sorted((ROOT / "tests/orderings").glob("*.c"))
    objects = {source: folder / f"{number}.o" for number, source in enumerate(sources)}
    for source, output in objects.items():
        compile_c("-c", source, "-o", output)
    if not passes(folder, "whole", [], objects.values()):
        sys.exit("The exploration fails with nothing taken out.")

    def survives(number, path, text, what):
        (folder / f"{number}.c").write_text(text)
        others = [output for source, output in objects.items() if source != ROOT / path]
        backwards = path.startswith("ifdhandler")
        survived = passes(folder, f"mutant{number}", [folder / f"{number}.c"], others, backwards)
        if survived:
            print(f"Nothing needs {what}", flush=True)
        return survived

    with ThreadPoolExecutor(int(os.environ.get("JOBS", os.cpu_count()))) as pool:
        runs = [pool.submit(survives, n, *each) for n, each in enumerate(mutants(wanted))]
    survivors = sum(run.result() for run in runs)
    print(f"The exploration fails for {len(runs) - survivors} of {len(runs)} mutants.")
    return survivors == 0


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if main(Path(scratch), sys.argv[1:]) else 1)
