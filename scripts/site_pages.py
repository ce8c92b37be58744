"""MkDocs hooks that bring in the pages which live outside docs/."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
OUTSIDE = {
    "index.md": "README.md",
    "formulas.md": "resources/formulas.md",
    "LICENSE.txt": "LICENSE",
}
LINKS = {
    "](docs/": "](",
    "](../resources/": "](",
    "](resources/": "](",
    "](LICENSE)": "](LICENSE.txt)",
}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for name, source in OUTSIDE.items():
        files.append(File.generated(config, name, abs_src_path=str(ROOT / source)))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    for old, new in LINKS.items():
        markdown = markdown.replace(old, new)
    return markdown
