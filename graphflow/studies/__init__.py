"""Studies: one market cleared many times over.

`sweeping` and `outage` say what to clear, `running` does it in batches wherever the user wants,
and `journal` keeps what is finished.
"""

from graphflow.studies.outage import outages
from graphflow.studies.sweeping import sweep

__all__ = ["outages", "sweep"]
