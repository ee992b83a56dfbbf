"""The Markdown that all the pages share."""


def page(title, introduction, source, lines):
    notice = f"<!-- Made by `make docs` from {source}. Edit that, and not this page. -->"
    return "\n".join([f"# {title}", "", introduction, "", notice, *lines]) + "\n"


def table(header, rows):
    cells = (header, ["---"] * len(header), *rows)
    return ["", *("| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in cells)]
