"""Bring the docs up to date: python -m docs.generate"""

from . import pages, references, refreshed

if __name__ == "__main__":
    for path, text in references():
        path.write_text(text, encoding="utf-8", newline="\n")
    for page in pages():
        page.write_text(refreshed(page), encoding="utf-8", newline="\n")
