"""Turning a file's groups into parts."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def parts_from(names: Sequence[str], of_face: np.ndarray) -> dict[str, Any]:
    """The `parts` and `part_ids` of a mesh whose face i is in the group `names[of_face[i]]`.

    Groups of one name are one part, and groups without faces are none.
    """
    used, of_face = np.unique(of_face, return_inverse=True)
    wanted = [names[index] or "part" for index in used]
    parts = {name: index for index, name in enumerate(dict.fromkeys(wanted))}
    return {"parts": list(parts), "part_ids": np.array([parts[n] for n in wanted], int)[of_face]}
