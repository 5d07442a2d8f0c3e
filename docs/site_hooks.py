"""MkDocs hooks. A link to a file of the repository works in Markdown, but has no page to go to."""

import re
from pathlib import Path

DOCS = Path(__file__).resolve().parent


def on_page_markdown(markdown: str, page, **_) -> str:
    """Keep only the text of such a link. One to a missing file stays, and fails the build."""
    folder = (DOCS / page.file.src_uri).parent

    def for_the_site(link: re.Match[str]) -> str:
        target = (folder / link[2]).resolve()
        return link[1] if target.exists() and not target.is_relative_to(DOCS) else link[0]

    return re.sub(r"\[([^\]]+)\]\((\.\./[^)#]+)[^)]*\)", for_the_site, markdown)
