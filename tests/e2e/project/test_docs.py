"""What the manual shows is run, and what it lists is complete."""

import re

from bench import ROOT, compile_c

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_c_example(start, tmp_path):
    flags = ["-Wall", "-Werror", f"-I{ROOT}/ifdhandler", "-lpcsclite"]
    program = compile_c("examples/slots.c", tmp_path / "slots", *flags)
    output = start("-r acr128u -c classic-1k:11223344").tool(program)
    assert [line.split(": ")[1] for line in output.splitlines()] == [
        "acr128u contact",
        "acr128u contactless 11 22 33 44",
        "acr128u sam",
    ]


def test_the_settings_on_their_page_are_good_ones(start):
    example = re.search(r"```ini\n(.*?)```", (ROOT / "docs/settings.md").read_text(), re.S)[1]
    bench = start("-r multi-iso", settings=example)
    assert bench.direct().escape("80").endswith("00 08 07 00") and bench.log() == []


def test_every_setting_is_documented(start):
    [line] = start("-r k663", settings="colour = red").logged("unknown setting")
    keys = line.split("allowed: ")[1].split(", ")
    places = {
        "docs/settings.md": r"^\| `(\w+)` \|",
        "man/ifd-coupler.conf.5": r'^\.BR (\w+) " = ',
        "etc/ifd-coupler.conf": r"^;(\w+) = ",
    }
    for path, pattern in places.items():
        assert set(re.findall(pattern, (ROOT / path).read_text(), re.M)) == set(keys), path


def test_links_and_paths_lead_somewhere():
    folders = "docs|etc|examples|ifdhandler|protocol|readers|scripts|sim|tests|tools|transport"
    for page in PAGES:
        text = page.read_text()
        targets = [page.parent / link for link in re.findall(r"\]\((?!http)([^)#]+)", text)]
        targets += [ROOT / path for path in re.findall(rf"`((?:{folders})/[\w./-]*)[` ]", text)]
        assert [target for target in targets if not target.exists()] == [], page


def test_the_readme_names_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
