"""The manual's examples run, and what it names exists."""

import re
from pathlib import Path

import pytest
import typer

import ridership as rs
from ridership.cli.main import app

ROOT = Path(__file__).parents[1]
PATHS = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PAGES = {path.relative_to(ROOT).as_posix(): path for path in PATHS}
TEXTS = {name: path.read_text(encoding="utf-8") for name, path in PAGES.items()}
COMMANDS = typer.main.get_command(app).commands


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def flags(command):
    return {flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")}


@pytest.mark.parametrize("page", [page for page, text in TEXTS.items() if blocks(text, "python")])
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in blocks(TEXTS[page], "python"):
        exec(compile(code, page, "exec"), names)
    assert len(names) > 1


def test_commands_in_examples_use_real_flags():
    text = "\n".join(TEXTS.values()).replace("\\\n", " ")
    examples = re.findall(r"^(?:\$ )?ridership ([a-z]+)([^#\n]*)", text, re.MULTILINE)
    assert len(examples) > 10
    for name, arguments in examples:
        assert set(re.findall(r"--[a-z-]+", arguments)) <= flags(COMMANDS[name]), (name, arguments)


def test_every_flag_and_public_name_is_in_the_manual():
    text = "\n".join(TEXTS.values())
    names = {*rs.__all__, *rs.simulate.__all__, *COMMANDS}.union(*map(flags, COMMANDS.values()))
    assert sorted(name for name in names if not re.search(rf"{name}\b", text)) == []


@pytest.mark.parametrize("page", PAGES)
def test_links_and_benchmarks_exist(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", TEXTS[page])
    targets = [PAGES[page].parent / link for link in links]
    targets += [
        ROOT / "benchmarks" / f"{name}.py" for name in re.findall(r"-m benchmarks\.([a-z_]+)", TEXTS[page])
    ]
    assert [target for target in targets if not target.exists()] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_to_sections_find_their_heading(page):
    for link, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", TEXTS[page]):
        target = (PAGES[page].parent / link if link else PAGES[page]).read_text(encoding="utf-8")
        headings = re.findall(r"^#+ (.*)", target, re.MULTILINE)
        assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
