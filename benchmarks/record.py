"""results.json, and the tables and the picture that are drawn from it."""

import json
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from cholarray.spec.files import atomic_write

from . import plot, tables
from .cache import Entry
from .figures import Figures, Results
from .fingerprint import TOOLS

ROOT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Record:
    root: Path = ROOT

    @property
    def pages(self) -> tuple[Path, ...]:
        return self.root / "README.md", self.root / "docs" / "performance.md"

    @property
    def _file(self) -> Path:
        return self.root / "benchmarks" / "results.json"

    def load(self) -> Results:
        return json.loads(self._file.read_text(encoding="utf-8"))

    def update(self, changes: dict[str, Figures | None]) -> None:
        """Replace these results, drop those given as None, and redraw. Runs may overlap."""
        with Entry(self.root / "build").locked("results"):
            results = self.load() | changes
            if changes:
                results["versions"] = {tool: version(tool) for tool in ("amaranth", *TOOLS)}
            known = {name: figures for name, figures in sorted(results.items()) if figures}
            atomic_write(self._file, json.dumps(known, indent=1) + "\n")
            for page in self.pages:
                atomic_write(page, tables.rewrite(page.read_text(encoding="utf-8"), known))
            atomic_write(self.root / "docs" / "images" / "performance.png", plot.png(known))
