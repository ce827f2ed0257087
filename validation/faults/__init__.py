"""One-line faults in the physics, kept as patches. They are only ever applied to a scratch copy."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

PROJECT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Fault:
    name: str
    description: str
    path: str
    old: str
    new: str

    def applied(self, root: Path = PROJECT) -> str:
        """The file with the fault in it. The line is found by its text, wherever it has moved."""
        lines = (root / self.path).read_text(encoding="utf-8").splitlines()
        places = [index for index, line in enumerate(lines) if line.strip() == self.old.strip()]
        if len(places) != 1:
            raise LookupError(
                f"{self.name}.patch: its line occurs {len(places)} times in {self.path}. Update the patch."
            )
        lines[places[0]] = lines[places[0]].replace(self.old.strip(), self.new.strip())
        return "\n".join(lines) + "\n"


def load_faults() -> list[Fault]:
    """A patch is a sentence, and then a unified diff of one line."""
    faults = []
    for file in sorted((Path(__file__).parent / "patches").glob("*.patch")):
        description, _, _, target, _, old, new = file.read_text(encoding="utf-8").splitlines()
        faults.append(Fault(file.stem, description, target.removeprefix("+++ b/"), old[1:], new[1:]))
    return faults
