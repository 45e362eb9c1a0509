"""Lays out a folder with a seeded tenth of each family of conformance cases.

usage: sample.py CONFORMANCE_DIR OUT_DIR SEED
"""
import random
import sys
from pathlib import Path

source, out, seed = Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3]
(out / "cases").mkdir(parents=True)
for name in ("collections.json", "data"):
    (out / name).symlink_to(source / name)
for family in sorted((source / "cases").glob("*.jsonl")):
    cases = family.read_bytes().splitlines()
    chosen = random.Random(f"{seed} {family.name}").sample(cases, max(1, len(cases) // 10))
    (out / "cases" / family.name).write_bytes(b"\n".join(chosen) + b"\n")
