"""`--report DIR`: what a session found, as JSON and as one page."""

from __future__ import annotations

import json
from pathlib import Path

from validation.report.page import render
from validation.report.record import record_of
from validation.session import Session


def write_report(session: Session, folder: Path) -> None:
    record = record_of(session)
    (folder / "report.json").write_text(json.dumps(record, indent=1, allow_nan=False), encoding="utf-8")
    (folder / "report.html").write_text(render(record, session.figures), encoding="utf-8")
