"""The options that the whole-program benchmarks share."""
import argparse
from pathlib import Path


def existing_file(text: str) -> Path:
    if not Path(text).is_file():
        raise argparse.ArgumentTypeError(f"there is no file {text}")
    return Path(text).resolve()


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("it is a whole number, at least 1")
    return int(text)


def parser_of(suite: str, description: str, rounds: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=f"scripts/bench {suite}", description=description)
    parser.add_argument("build", type=lambda text: Path(text).resolve(), help=argparse.SUPPRESS)
    parser.add_argument("--routes", type=existing_file, help="one prefix a line, plain or gzip")
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--rounds", type=count, default=rounds, metavar="N",
                        help=f"turns that each router takes in a row (default {rounds})")
    return parser
