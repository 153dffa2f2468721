from pathlib import Path

from docs.generate import PAGES

if __name__ == "__main__":
    for page, make in PAGES.items():
        (Path(__file__).parents[1] / page).write_text(make(), "utf-8", newline="\n")
