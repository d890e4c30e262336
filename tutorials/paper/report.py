"""A Markdown page with pictures, printed as it grows."""

from inspect import cleandoc

from matplotlib.figure import Figure


class Report:
    def __init__(self, folder):
        self.folder, self.parts = folder, []
        folder.mkdir(parents=True, exist_ok=True)

    def text(self, text):
        self.parts.append(cleandoc(text))
        print(self.parts[-1], end="\n\n", flush=True)

    def table(self, header, rows):
        lines = [header, ["---"] * len(header), *rows]
        self.text("\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines))

    def picture(self, name, figure, description):
        figure.savefig(self.folder / f"{name}.png", dpi=110)
        self.text(f"![{description}]({name}.png)")

    def save(self):
        (self.folder / "index.md").write_text("\n\n".join(self.parts) + "\n", encoding="utf-8")
        print(f"Written to {self.folder / 'index.md'}")


def panels(count, width=4.8, height=3.5):
    figure = Figure(figsize=(width * count, height), layout="constrained")
    return figure, figure.subplots(1, count, squeeze=False)[0]
