"""Dataclasses whose fields are arrays with a row for each thing."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np


@dataclass(frozen=True, eq=False)
class Table:
    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def stack(cls, blocks: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(b, f.name) for b in blocks]) for f in fields(cls)))
