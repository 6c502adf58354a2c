"""Save the sample schedule of the current format into io/schedule-N, unless it is there already.

Run it once, when the format number rises: python io/freeze_schedule.py
"""

import sys
from pathlib import Path

import graphflow as gf
from graphflow.horizon.summary import FORMAT
from graphflow.io.manifest import MANIFEST

if __name__ == "__main__":
    folder = Path(__file__).with_name(f"schedule-{FORMAT}")
    if folder.exists():
        sys.exit(f"{folder.name} is frozen: users have files like it, so it must not change")
    market = gf.load(
        "examples/schedule/scenario.toml",
        latency="path",
        time={"end": "2024-06-04 04:00", "foresight_h": 26},
        workloads={"batch": {"max_delay_h": 3, "delay_cost": 1e-5}},
    )
    market.schedule().save(folder, ["csv"])
    # Without its manifest, no later save will replace it.
    (folder / MANIFEST).unlink()
    (folder / ".gitattributes").write_text("* -text\n", encoding="utf-8")
