"""The report as one HTML page that needs no other file. All text is escaped on its way in."""

from __future__ import annotations

import base64
from collections import Counter
from collections.abc import Iterable, Iterator
from html import escape
from typing import Any

from validation.curves import Figure
from validation.report.figures import as_svg

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 78rem; margin: 2rem auto; padding: 0 1rem }
.scroll { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .2rem .6rem; border-bottom: 1px solid #ddd }
td { white-space: nowrap } td:last-child { white-space: normal; min-width: 16rem; color: #444 }
th { border-bottom: 2px solid #888 } img { width: 25rem; max-width: 100% }
.failed { background: #fbd9d6 } .differs { background: #fff3cd } .absent, .skipped { color: #777 }
p.passed, p.failed { padding: .6rem; font-weight: 600 } p.passed { background: #dcf1dc }
pre { white-space: pre-wrap; background: #f5f5f5; padding: .6rem }
"""
_TABLES = {"I": "one and two trapped particles", "II": "dilute gases", "III": "dense gases"}
_RULE = (
    "Energies are per particle, in reduced units, with the error of the last digits in brackets. "
    "A z-score is the difference over a quarter of the "
    "tolerance, so a check passes up to |z| = 4. The tolerance is four standard deviations, fixed in "
    "advance, plus the reference's own error and any allowance. Yellow rows differ from the paper by more."
)

Row = tuple[str, list[str]]


def render(record: dict[str, Any], figures: list[Figure]) -> str:
    counts = Counter(check["status"] for check in record["checks"])
    summary = ", ".join(f"{count} {status}" for status, count in sorted(counts.items()))
    summary += (
        f". The {record['tier']} tier with base seed {record['base_seed']}, in {record['seconds']:.0f} s."
    )
    parts = [
        _tag("h1", f"Validation of {record['engine']}"),
        _tag("p", summary, "failed" if counts["failed"] or not counts["passed"] else "passed"),
        _tag("p", _RULE),
    ]
    for check in record["checks"]:
        if check["status"] == "failed":
            parts += [_tag("h3", f"Failed: {check['name']}"), _tag("pre", check["message"])]
    for table, subject in _TABLES.items():
        if rows := list(_paper_rows(record, table)):
            header = [
                "system",
                "method",
                "paper",
                "ours",
                "z to paper",
                "reference",
                "z to reference",
                "remark",
            ]
            parts += [_tag("h2", f"Table {table} of arXiv:1807.08123: {subject}"), _table(header, rows)]
    if figures:
        parts += [_tag("h2", "Limits in the time step and in ε"), *map(_image, figures)]
        parts.append(
            _tag("p", "Open squares are extrapolations. The full tier draws all of the paper's figures.")
        )
    parts += [_tag("h2", "Cases"), _table(["case", "result", "reference", "z", "source"], _case_rows(record))]
    parts += [
        _tag("h2", "Other checks"),
        _table(["check", "status", "comparisons", "remark"], _check_rows(record)),
    ]
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>Validation</title>'
    )
    return (
        f'<!doctype html>\n<html lang="en">{head}<style>{_STYLE}</style>\n' + "\n".join(parts) + "</html>\n"
    )


def _tag(name: str, text: str, style: str = "") -> str:
    attribute = f' class="{style}"' if style else ""
    return f"<{name}{attribute}>{escape(text)}</{name}>"


def _table(header: list[str], rows: Iterable[Row]) -> str:
    lines = ["<tr>" + "".join(_tag("th", each) for each in header) + "</tr>"]
    lines += [
        f'<tr class="{style}">' + "".join(_tag("td", each) for each in row) + "</tr>" for style, row in rows
    ]
    return '<div class="scroll"><table>' + "\n".join(lines) + "</table></div>"


def _image(figure: Figure) -> str:
    picture = base64.b64encode(as_svg(figure)).decode()
    return f'<img alt="{escape(figure.title)}" src="data:image/svg+xml;base64,{picture}">'


def _energy(value: float, error: float) -> str:
    """The error goes in brackets, in units of the last digit. A small one keeps two digits."""
    if error < 5e-8:
        return f"{value:.7f}".rstrip("0").rstrip(".")
    digits, _, exponent = f"{error:.1e}".partition("e")
    decimals = max(-int(exponent) + (float(digits) < 3 and not digits.endswith("0")), 0)
    return f"{value:.{decimals}f}({error * 10**decimals:.0f})"


def _result(verdict: dict[str, Any]) -> list[str]:
    """Ours, the reference and z."""
    reference = verdict["reference"]
    prefix = "" if verdict["expect"] == "equal" else f"{verdict['expect'].replace('-', ' ')} "
    theirs = prefix + _energy(reference["value"], reference["sigma"] + reference["error"])
    return [_energy(verdict["value"], verdict["error"]), theirs, f"{verdict['z']:+z.1f}"]


def _paper_rows(record: dict[str, Any], table: str) -> Iterator[Row]:
    cases = {case["name"]: case for case in record["cases"]}
    entries = [entry for entry in record["paper"] if entry["table"] == table]
    for entry in sorted(entries, key=lambda each: (each["particles"] > 1, each["row"])):
        start = [entry["row"], entry["column"], _energy(entry["value"], entry["error"])]
        if entry["ours"] is None:
            yield "absent", [*start, "no result", "", "", "", ""]
            continue
        case = cases[entry["case"]]
        ours, reference, z = _result(case["verdicts"][0])
        style = "failed" if not case["passed"] else "" if entry["ours"]["passed"] else "differs"
        yield style, [*start, ours, f"{entry['ours']['z']:+z.1f}", reference, z, entry["why"]]


def _case_rows(record: dict[str, Any]) -> Iterator[Row]:
    for case in record["cases"]:
        for verdict in case["verdicts"]:
            source = ". ".join(filter(None, (verdict["reference"]["source"], case["note"])))
            yield "" if verdict["passed"] else "failed", [case["name"], *_result(verdict), source]


def _check_rows(record: dict[str, Any]) -> Iterator[Row]:
    judged = {f"test_case[{case['name']}]" for case in record["cases"]}
    for check in record["checks"]:
        if check["name"] not in judged:
            scores = [abs(each["z"]) for each in check["verdicts"] if each["expect"] == "equal" and each["z"]]
            remark = f"largest |z| = {max(scores):.1f}" if scores else ""
            remark = check["message"] if check["status"] == "skipped" else remark
            yield check["status"], [check["name"], check["status"], str(len(check["verdicts"]) or ""), remark]
