"""`twinline info`: describe a record and its channels."""

import argparse
import json
from itertools import pairwise
from typing import Any

import numpy as np

from ..cli import complain
from ..options import RECORD_HELP, add_reading_arguments, read_with_options
from ..records import Channel, Record
from ..records.frequency import misstated_frequency, network_frequency, nominal
from ..text_table import text_table

_MOST_RATES = 6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", metavar="RECORD", help=RECORD_HELP)
    parser.add_argument("--json", action="store_true", help="print one line of JSON")
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> int:
    record = read_with_options(args.record, args)
    summary = summarise(record)
    for warning in summary["warnings"]:
        complain(f"warning: {args.record}: {warning}")
    print(json.dumps(summary) if args.json else _as_text(summary))
    return 0


def summarise(record: Record) -> dict[str, Any]:
    # The noise of idle neutral channels may hide the tone.
    phases = (each for each in record.channels if each.phase in ("A", "B", "C"))
    found_hz = network_frequency(record, record.channels) or network_frequency(record, phases)
    frequency_hz = found_hz if record.frequency_hz else nominal(found_hz)
    misstated = (
        [misstated_frequency(record, found_hz)]
        if record.frequency_hz and found_hz and found_hz != record.frequency_hz
        else []
    )
    return {
        "record": record.source,
        "format": record.format,
        "station": record.station,
        "device": record.device,
        "start": record.start and record.start.isoformat(),
        "trigger_ms": round(record.trigger_s * 1e3, 3),
        "samples": len(record.time_s),
        "duration_ms": round(record.duration_s * 1e3, 6),
        "frequency_hz": frequency_hz and float(frequency_hz),
        "rates": _rates(record),
        "channels": [_channel(number, channel) for number, channel in enumerate(record.channels, 1)],
        "status": [
            {"name": status.name, "changes": int(np.count_nonzero(status.values[1:] != status.values[:-1]))}
            for status in record.status
        ],
        "warnings": [*record.warnings, *misstated],
    }


def _channel(number: int, channel: Channel) -> dict[str, Any]:
    rms = channel.rms
    return {
        "number": number,
        "name": channel.name,
        "phase": channel.phase,
        "unit": channel.unit,
        "rms": rms and float(f"{rms:.6g}"),
        "peak": rms and float(f"{channel.peak:.6g}"),
        "missing": int(np.isnan(channel.values).sum()),
    }


def _rates(record: Record) -> list[dict[str, float]]:
    """The runs of a like interval. A record with too many to list gets its mean rate."""
    intervals = np.diff(record.time_s)
    changes = np.flatnonzero(np.abs(np.diff(np.log(intervals))) > 0.25) + 1
    edges = [0, *(changes if len(changes) < 100 else ()), len(intervals)]
    return [
        {
            "from_ms": round(float(record.time_s[first]) * 1e3, 3),
            "rate_hz": float(f"{1 / intervals[first:last].mean():.6g}"),
        }
        for first, last in pairwise(edges)
        if last > first
    ]


def _as_text(summary: dict[str, Any]) -> str:
    rates = [f"{each['rate_hz']:g} from {each['from_ms']:g} ms" for each in summary["rates"]]
    if len(rates) == 1:
        rates = [f"{summary['rates'][0]['rate_hz']:g}"]
    changing = [status["name"] for status in summary["status"] if status["changes"]]
    facts = {
        "Format": summary["format"],
        "Source": ", ".join(filter(None, (summary["station"], summary["device"]))),
        "Start": summary["start"] and f"{summary['start'].replace('T', ' ')}, trigger at {summary['trigger_ms']:g} ms",
        "Length": f"{summary['samples']} samples, {summary['duration_ms']:g} ms",
        "Samples a second": ", ".join(rates[:_MOST_RATES]) + (", …" if len(rates) > _MOST_RATES else ""),
        "Frequency": f"{summary['frequency_hz']:g} Hz" if summary["frequency_hz"] else "not stated",
        "Status channels": summary["status"] and f"{len(summary['status'])}; changing: {', '.join(changing) or 'none'}",
    }
    keys = ("number", "name", "phase", "unit", "rms", "peak", "missing")
    rows = [["No.", "Name", "Phase", "Unit", "RMS", "Peak", "Missing"]]
    rows += [[_cell(key, channel[key]) for key in keys] for channel in summary["channels"]]
    described = text_table([[name, text] for name, text in facts.items() if text], indent="  ")
    channels = text_table(rows, right=(0, 4, 5, 6), indent="  ")
    return "\n".join([summary["record"], described, "", channels, "", "Values are primary."])


def _cell(key: str, value: object) -> str:
    return "" if value is None or (key == "missing" and not value) else str(value).removesuffix(".0")
