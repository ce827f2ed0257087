"""Every link between the pages leads to a file, and to a heading if it names one."""

import re
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"^(```|~~~).*?^\1", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    """As GitHub makes them: lower case, without punctuation, and numbered from the second use on."""
    seen = Counter()
    for heading in re.findall(r"^#+ (.*)", prose(page), re.MULTILINE):
        anchor = re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
        yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
        seen[anchor] += 1


def links(page):
    """Each local link as it is written, with its file and its anchor."""
    for link in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        if "://" not in link:
            name, _, anchor = link.partition("#")
            yield link, (page.parent / name).resolve() if name else page.resolve(), anchor


def broken_links(page):
    return [
        link
        for link, file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_resolves(page):
    assert broken_links(page) == []


def test_a_missing_file_or_heading_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# The paper's `sum`\n## Twice\n## Twice\n```sh\n# comment\n```\n"
        "[a](#the-papers-sum) [b](page.md#twice-1) [c](#comment) [d](page.md#twice-2) ![e](gone.png)"
    )
    assert broken_links(page) == ["#comment", "page.md#twice-2", "gone.png"]


def test_the_readme_leads_to_every_page():
    reached = {file for _, file, _ in links(README)}
    assert [page.name for page in PAGES[1:] if page.resolve() not in reached] == []


def test_every_figure_is_shown():
    shown = {file for page in PAGES for _, file, _ in links(page)}
    assert [
        file.name for file in (ROOT / "docs" / "figures").rglob("*.*") if file.resolve() not in shown
    ] == []
