"""`bladerom init`: an example study to start from."""

import argparse
import os
import shlex
import shutil
from pathlib import Path

from bladerom.core.errors import InputError, StorageError
from bladerom.core.project import project_folder
from bladerom.fem.messages import unknown


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser("init", help="write an example study to start from")
    parser.add_argument("folder", metavar="DIR", type=Path, help="where to write; no file is overwritten")
    parser.add_argument(
        "--example", metavar="NAME", default="bowtie", help=f"of {', '.join(_examples())} (bowtie)"
    )
    parser.set_defaults(func=init)


def _examples() -> dict[str, Path]:
    return {study.parent.name: study.parent for study in sorted(project_folder().glob("config/*/study.yaml"))}


def init(args: argparse.Namespace) -> int:
    examples = _examples()
    if args.example not in examples:
        raise unknown("example", args.example, examples)
    example = examples[args.example]
    copies = {file: args.folder / file.relative_to(example) for file in example.rglob("*") if file.is_file()}
    for copy in sorted(copies.values()):
        if os.path.lexists(copy):
            raise InputError(f"{copy} exists already, so nothing was written; choose another folder.")
    try:
        for file, copy in copies.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
    except OSError as error:
        raise StorageError(f"{error.filename or args.folder} cannot be written ({error.strerror}).") from None
    study, results = (shlex.quote(str(args.folder / name)) for name in ("study.yaml", "results"))
    print(f"Wrote the example {args.example}. Next:")
    print(f"  bladerom check {study}\n  bladerom run {study} --results {results} --cores 2")
    return 0
