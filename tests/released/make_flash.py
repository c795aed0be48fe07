"""Writes flash.json.gz: what the gateware of release 4cde436 saves, and its signatures for many settings files.

Run it with that release's Python, never with today's, and give it that release's folder.
"""

import gzip
import json
import sys
import tomllib
from pathlib import Path

RELEASE = Path(sys.argv[1])
sys.path.insert(0, str(RELEASE))

from tests.device_bench import BOOT_S, SETTINGS, Bench  # noqa: E402
from twinline.reference.saved_settings import SLOT_ADDRESSES, signature  # noqa: E402
from twinline.reference.settings import Settings  # noqa: E402

bench = Bench(start_s=BOOT_S)
for ratio in (0.07, 0.08):
    bench.apply(34, SETTINGS.changed({"transverse.ratio": ratio}).registers()[34])
    bench.save()

files = [tomllib.loads(path.read_text()) for path in sorted(RELEASE.glob("examples/*/relay.toml"))]
builds = json.loads(gzip.decompress(Path(__file__).with_name("interface.json.gz").read_bytes()))["builds"]
files += [build["tables"] for build in builds]
# With only the keys that have no default, and with ratings that take the derived defaults to their limits.
required = {"no_load_current_a", "resistive_reach_ohm", "two_phase_current_a"}
for tables in files[:4]:
    bare = {
        name: table if name in ("system", "channels", "line") else {key: table[key] for key in required & table.keys()}
        for name, table in tables.items()
    }
    files += [bare, bare | {"system": bare["system"] | {"ct_primary_a": 5, "frequency_hz": 60}}]

made = {
    "slots": {address: bench.flash[address : address + 1024].hex() for address in SLOT_ADDRESSES},
    "signatures": [{"tables": tables, "signature": signature(Settings.from_tables(tables))} for tables in files],
}
Path(__file__).with_name("flash.json.gz").write_bytes(gzip.compress(json.dumps(made).encode(), mtime=0))
