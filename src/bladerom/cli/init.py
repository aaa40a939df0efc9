"""`bladerom init`: a study to start from, copied from an example or translated from a deck."""

import argparse
import os
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from bladerom.cli.inspect import print_notes
from bladerom.core.errors import InputError, StorageError
from bladerom.core.messages import check_known
from bladerom.core.project import project_folder
from bladerom.formats.abaqus.dialect import Dialect
from bladerom.store.files import write_text
from bladerom.study.study import load_study


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser("init", help="write a study to start from: an example, or a deck's")
    parser.add_argument("folder", metavar="DIR", type=Path, help="where to write; no file is overwritten")
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--example", metavar="NAME", default="bowtie", help=f"of {', '.join(_examples())} (bowtie)"
    )
    source.add_argument("--from", dest="deck", metavar="DECK", type=Path, help="an Abaqus or CalculiX deck")
    parser.add_argument(
        "--dialect", choices=("abaqus", "calculix"), type=str.lower, help="whose reading of the deck is meant"
    )
    parser.set_defaults(func=init)


def _examples() -> dict[str, Path]:
    return {study.parent.name: study.parent for study in sorted(project_folder().glob("config/*/study.yaml"))}


def init(args: argparse.Namespace) -> int:
    if args.deck:
        return _translate(args.deck, args.folder, args.dialect and Dialect[args.dialect.upper()])
    if args.dialect:
        raise InputError("--dialect goes only with --from.")
    examples = _examples()
    check_known("example", args.example, examples)
    example = examples[args.example]
    files = (file for file in example.rglob("*") if file.is_file() and "__pycache__" not in file.parts)
    _write_new({args.folder / file.relative_to(example): file.read_bytes() for file in files})
    if (script := example / "make_records.py").exists():
        subprocess.run([sys.executable, script, "--folder", args.folder / "logs"], check=True)
    _print_next(f"Wrote the example {args.example}.", args.folder)
    return 0


def _translate(deck: Path, folder: Path, dialect: Dialect | None) -> int:
    from bladerom.study.from_deck.departures import coupling_notes
    from bladerom.study.from_deck.translation import STUDY, translate

    translation, study = translate(deck, dialect), folder / STUDY
    texts = {STUDY: translation.study_text(), **translation.files}
    _write_new({folder / name: text.encode() for name, text in texts.items()})
    notes = translation.notes
    if not translation.omissions:
        try:
            loaded = load_study(study)
            notes = list(dict.fromkeys([*notes, *loaded.check(), *coupling_notes(loaded.constraints)]))
        except InputError as error:
            translation = replace(translation, omissions=[str(error).removeprefix(f"{study.absolute()}: ")])
            write_text(study, translation.study_text())
    print_notes(notes)
    if translation.omissions:
        heading = f"bladerom: {study} lacks part of {deck}, and does not run until these are dealt with:"
        print(heading, *translation.omissions, sep="\n  ", file=sys.stderr)
        return 1
    _print_next(f"Translated {deck}.", folder)
    return 0


def _write_new(contents: dict[Path, bytes]) -> None:
    for path in sorted(contents):
        if os.path.lexists(path):
            raise InputError(f"{path} exists already, so nothing was written; choose another folder.")
    for path, content in contents.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        except OSError as error:
            raise StorageError(f"{error.filename or path} cannot be written ({error.strerror}).") from None


def _print_next(done: str, folder: Path) -> None:
    study, results = (shlex.quote(str(folder / name)) for name in ("study.yaml", "results"))
    print(f"{done} Next:\n  bladerom check {study}\n  bladerom run {study} --results {results} --cores 2")
