"""What the manual shows is run, and what it lists is complete."""

import re

import pytest

from bench import BUNDLE, LIBCCID, ROOT, compile_c, fails_with

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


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


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_to_headings():
    for page in PAGES:
        links = re.findall(r"\]\((?!http)([^)#]*)#([^)]+)\)", page.read_text())
        lost = [
            (name, anchor)
            for name, anchor in links
            if anchor not in anchors_of(page.parent / (name or page.name))
        ]
        assert lost == [], page


@pytest.mark.parametrize(
    "index, folder", [("README.md", "docs"), ("CONTRIBUTING.md", "docs/maintaining")]
)
def test_every_page_is_in_its_index(index, folder):
    text = (ROOT / index).read_text()
    pages = [page.name for page in (ROOT / folder).glob("*.md")]
    assert pages and [name for name in pages if f"({folder}/{name})" not in text] == []


@pytest.mark.parametrize("model", ["csb6", "puck", "acr128u", "acr122u", "multi-iso"])
def test_the_four_commands_run_as_printed(start, model):
    exchanges = re.findall(r"^> (.*)\n< (.*)", (ROOT / "docs/part3.md").read_text(), re.M)
    card = start(f"-r {model} -c classic-1k", settings="volatile_key_slot = 79").connect()
    assert len(exchanges) == 4
    assert [(command, card.send(command)) for command, _ in exchanges] == exchanges


def test_handing_a_reader_back(start):
    example = re.search(r"```ini\n(.*?)```", (ROOT / "docs/migrating.md").read_text(), re.S)[1]
    bench = start(f"--driver {BUNDLE} --driver {LIBCCID} -r acr122u:unbound", settings=example)
    with fails_with("UNSUPPORTED_FEATURE"):  # libccid takes no escape with this control code
        bench.direct().escape("FF 00 48 00 00")
