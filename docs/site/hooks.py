"""MkDocs hooks. The pages are written for GitHub, and these make a site of them that works offline.

They bring in what lies outside docs/, fill in the generated parts, and typeset the formulas as MathML.
"""

import html
import os
import re
import sys
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

sys.path.insert(0, str(Path(__file__).parent))

import generated

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
OUTSIDE_PAGES = {
    "index.md": ROOT / "README.md",
    "gallery.md": ROOT / "examples" / "README.md",
    "evidence.md": ROOT / "evidence" / "README.md",
    "contributing.md": ROOT / "CONTRIBUTING.md",
}

_LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+")
_FENCED_FORMULA = re.compile(r"```math\n(.*?)\n```", re.DOTALL)
_MARKED_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def _place_in_site(path: Path) -> str:
    for name, page in OUTSIDE_PAGES.items():
        if path == page:
            return name
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    return f"files/{path.relative_to(ROOT).as_posix()}"


def _target(link: str, page: Path) -> Path:
    return Path(os.path.normpath(page.parent / link))


def on_files(files: Files, config: Any) -> Files:
    """Add the outside pages, each outside file that a page links to, and the gallery's pictures."""
    for name, page in OUTSIDE_PAGES.items():
        files.append(File.generated(config, name, abs_src_path=str(page)))
    for page in [*DOCS.glob("*.md"), *OUTSIDE_PAGES.values()]:
        for link in _LINK.findall(page.read_text("utf-8")):
            target = _target(link, page)
            if target.is_file() and _place_in_site(target) not in files.src_uris:
                files.append(File.generated(config, _place_in_site(target), abs_src_path=str(target)))
    for run in generated.gallery_runs():
        for name, picture in run.pictures.items():
            files.append(File.generated(config, name, content=picture))
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    """Point the links at their places in the site, and fill in the generated parts."""
    source = Path(str(page.file.abs_src_path))
    markdown = _LINK.sub(lambda link: _place_in_site(_target(link[0], source)), markdown)
    markdown = _FENCED_FORMULA.sub(lambda formula: f"$$\n{formula[1]}\n$$", markdown)
    for marker, part in generated.PARTS.items():
        if marker in markdown:
            markdown = markdown.replace(marker, part())
    return markdown


def on_page_content(content: str, **_: Any) -> str:
    """Browsers show MathML with no script and no download."""

    def typeset(formula: re.Match[str]) -> str:
        return convert(html.unescape(formula[2]), display="block" if formula[1] == "div" else "inline")

    return _MARKED_FORMULA.sub(typeset, content)
