"""What release 4cde436 wrote down about itself. make_fixtures.py says how."""

import gzip
import json
from pathlib import Path

HERE = Path(__file__).parent
INTERFACE, RELAY = (json.loads(gzip.decompress((HERE / f"{x}.json.gz").read_bytes())) for x in ("interface", "relay"))
