"""`twinline study`: try settings on many simulated faults, through faults and switchings."""

import argparse
import shlex
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ...reference.errors import InputError
from ...reference.network.assumptions import Assumptions, site_for
from ...reference.network.cases import ALL_SCENARIOS, kinds_at
from ...reference.settings import Settings
from ..options import add_engine_argument, add_jobs_argument, number
from ..records import write_comtrade
from ..settings_file import add_settings_arguments, load_settings
from ..study.files import case_record, write_table
from ..study.page import assumed, write_study_page
from ..study.runner import Result, Study, play_all
from ..study.summary import Tally, attempts, headline, problem_counts, verdict_score

MOST_CASES = 100_000
# For each of Assumptions' numbers: its limits, and its help.
NETWORK_OPTIONS = {
    "length_km": (0.1, 1000, "the line's length"),
    "near_fault_ka": (0, 200, "three-phase fault current from the source behind the relay; 0 for none"),
    "far_fault_ka": (0, 200, "the same at the far end"),
    "load_a": (0, 20_000, "the most load on each circuit"),
    "max_fault_ohm": (0.01, 100_000, "the highest fault resistance"),
    "ct_error": (0, 0.2, "the largest ratio error of a CT, as a fraction (default: 0.03)"),
    "ct_saturation_ka": (0.01, 100_000, "the symmetrical current at which a CT just saturates"),
}


def _option(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_settings_arguments(parser)
    add = parser.add_argument
    add("--out", type=Path, default=Path("study"), metavar="DIR", help="where the results go (default: study)")
    add("--cases", type=number(int, 1, MOST_CASES), default=1000, metavar="N", help="how many (default: 1000)")
    add("--seed", type=int, default=0, metavar="N", help="another seed draws other cases (default: 0)")
    add(
        "--kind", choices=ALL_SCENARIOS, action="append", metavar="KIND", help=f"only these: {', '.join(ALL_SCENARIOS)}"
    )
    add_engine_argument(parser, default="model")
    add_jobs_argument(parser)
    add("--save-wrong", action="store_true", help="write each case that went wrong as COMTRADE, in DIR/records")
    add(
        "--save",
        type=number(int, 0, MOST_CASES),
        action="append",
        metavar="NUMBER",
        help="write this case as COMTRADE, in DIR/records, and run nothing",
    )
    network = parser.add_argument_group("the network", "What is not given is assumed, to suit the settings.")
    for name, (low, high, meaning) in NETWORK_OPTIONS.items():
        network.add_argument(_option(name), type=number(float, low, high), metavar="X", help=meaning)
    network.add_argument("--isolated", action="store_true", default=None, help="the neutral is not earthed")


def _assumptions(args: argparse.Namespace) -> dict[str, Any]:
    return {each.name: value for each in fields(Assumptions) if (value := getattr(args, each.name)) is not None}


def _study(args: argparse.Namespace, settings: Settings) -> Study:
    try:
        site = site_for(settings, Assumptions(**_assumptions(args)))
    except ValueError as error:
        raise InputError(f"{settings.source}: {error}") from None
    possible = kinds_at(site, ALL_SCENARIOS)
    for kind in args.kind or ():
        if kind not in possible:
            raise InputError(f"--kind {kind} cannot happen on this network: {ALL_SCENARIOS[kind].description}")
    return Study(site, tuple(kind for kind in possible if kind in (args.kind or possible)), args.seed, args.engine)


def _command(args: argparse.Namespace) -> str:
    """The command that draws the same cases."""
    words = ["twinline", "study", "--settings", str(args.settings), "--cases", str(args.cases), f"--seed={args.seed}"]
    words += [f"--set={change}" for change in args.set or ()] + [f"--kind={kind}" for kind in args.kind or ()]
    words += [_option(name) + ("" if value is True else f"={value}") for name, value in _assumptions(args).items()]
    return shlex.join(words)


def _check_writable(folder: Path) -> None:
    """Before the work, not after it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot write: {cause}") from None


def _save(study: Study, numbers: Iterable[int], settings: Settings, folder: Path) -> list[Path]:
    cases = map(study.case, numbers)
    return [write_comtrade(folder / "records" / f"{case.name}.cfg", case_record(case, settings)) for case in cases]


def _print_summary(results: Sequence[Result], settings: Settings) -> None:
    print(f"\n{headline(results, settings)}.")
    for element in settings.elements:
        if element.lines:
            every = attempts(results, element.name)
            solid = Tally.of_solid_faults(every)
            times = f"; solid faults in {solid.median} (median), {solid.worst} (worst)" if solid.times_ms else ""
            if (tally := Tally.of(every)).required or not every:
                print(f"{element.title}: faults tripped in time: {tally.coverage}{times}.")
            else:
                tripped = sum(each.operate_ms is not None for each in every)
                print(f"{element.title}: no trip was required; it tripped for {tripped} of {len(every)} line faults.")
    if (score := verdict_score(results)) and len(settings.elements) > 1:
        print(f"Fault types right: {score}.")
    if alarms := problem_counts(results)["false alarm"]:
        print(f"Cases with a false alarm: {alarms}.")


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.settings, args.set)
    study = _study(args, settings)
    _check_writable(args.out)
    if args.save:
        print(*_save(study, args.save, settings, args.out), sep="\n")
        return 0
    for name, value, option in assumed(study.site):
        print(f"{name + ':':18}{value}  ({option})", flush=True)
    table, page = args.out / "study.csv", args.out / "study.html"
    playing = play_all(study, args.cases, args.jobs)
    results = list(tqdm(playing, total=args.cases, unit="case", disable=None, leave=False))
    write_table(table, results, settings)
    write_study_page(page, study, results, settings, _command(args))
    _print_summary(results, settings)
    print(f"Wrote {table} and {page}.")
    if args.save_wrong:
        wrong = tqdm([each.number for each in results if each.outcome.wrong], unit="record", disable=None, leave=False)
        print(f"Wrote {len(_save(study, wrong, settings, args.out))} records in {args.out / 'records'}.")
    return 0
