"""RTMDet's loss, for a whole batch at once. mmdet's own takes a picture at a time, which leaves a GPU idle."""

from collections.abc import Sequence

import torch
from torch.nn import functional

_CANDIDATES = 13
"""An object gets as many cells as its best few overlaps add up to."""
_FREE_RADIUS_CELLS = 3.0
_OVERLAP_COST, _BOX_WEIGHT = 3.0, 2.0
_NEVER = 1e9


def detection_loss(
    maps: Sequence[torch.Tensor], side: int, boxes: torch.Tensor, classes: torch.Tensor, labelled: torch.Tensor
) -> torch.Tensor:
    """`maps` are a `DenseDetector`'s, for square crops of `side`.

    `boxes` and `classes` are padded to one length with the class -1. `labelled` says, for each crop, of which classes
    every object has a box: the others' scores are left free.
    """
    levels = len(maps) // 2
    logits, distances = (
        torch.cat([level.flatten(2) for level in part], dim=2).transpose(1, 2).float()
        for part in (maps[:levels], maps[levels:])
    )
    cells = torch.cat([_cells(level, side) for level in maps[:levels]])
    found = torch.cat([cells[:, :2] - distances[..., :2], cells[:, :2] + distances[..., 2:]], dim=2)
    owners, overlaps = _assign(logits.detach(), found.detach(), cells, boxes, classes)
    wanted = functional.one_hot(classes.gather(1, owners).clamp(min=0), logits.shape[2]) * overlaps[..., None]
    scoring = (_quality_focal(logits, wanted) * labelled[:, None]).sum()
    shared, covered, hull = _areas(found, boxes.gather(1, owners[..., None].expand(-1, -1, 4)))
    placing = ((2 - shared / covered - covered / hull) * overlaps).sum()
    return (scoring + _BOX_WEIGHT * placing) / overlaps.sum().clamp(min=1)


def _cells(level: torch.Tensor, side: int) -> torch.Tensor:
    """Each cell's top left corner, and its stride."""
    stride = side // level.shape[2]
    steps = torch.arange(0.0, side, stride, device=level.device)
    return functional.pad(torch.cartesian_prod(steps, steps).flip(1), (0, 1), value=stride)


def _assign(
    logits: torch.Tensor, found: torch.Tensor, cells: torch.Tensor, boxes: torch.Tensor, classes: torch.Tensor
) -> tuple[torch.Tensor, torch.Tensor]:
    """Dynamic soft labels: each cell's object, and its overlap with that, which is zero for the background."""
    boxes, corners, is_real = boxes[:, None], cells[:, None, :2], (classes >= 0)[:, None]
    inside = ((corners > boxes[..., :2]) & (corners < boxes[..., 2:])).all(dim=3)
    allowed = (inside & is_real).any(dim=2, keepdim=True) & is_real
    shared, covered, _ = _areas(found[:, :, None], boxes)
    overlaps = shared / covered * allowed
    off_centre = (corners - (boxes[..., :2] + boxes[..., 2:]) / 2).norm(dim=3) / cells[:, 2:]
    wanted = functional.one_hot(classes.clamp(min=0), logits.shape[2])[:, None] * overlaps[..., None]
    costs = _quality_focal(logits[:, :, None].expand_as(wanted), wanted).sum(dim=3)
    costs += 10 ** (off_centre - _FREE_RADIUS_CELLS).clamp(max=8) - _OVERLAP_COST * (overlaps + 1e-7).log()
    costs = costs.masked_fill(~allowed, _NEVER)
    counts = overlaps.topk(_CANDIDATES, dim=1).values.sum(dim=1, keepdim=True).long().clamp(min=1)
    chosen = allowed & (costs <= costs.topk(_CANDIDATES, dim=1, largest=False).values.gather(1, counts - 1))
    owners = costs.masked_fill(~chosen, _NEVER).argmin(dim=2)
    return owners, (overlaps * chosen).gather(2, owners[..., None])[..., 0]


def _quality_focal(logits: torch.Tensor, wanted: torch.Tensor) -> torch.Tensor:
    surprise = functional.binary_cross_entropy_with_logits(logits, wanted, reduction="none")
    return surprise * (wanted - logits.sigmoid()) ** 2


def _areas(one: torch.Tensor, other: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
    """Of two boxes' intersection, their union, and the least box that holds both."""

    def area(low: torch.Tensor, high: torch.Tensor) -> torch.Tensor:
        sides = (high[..., 2:] - low[..., :2]).clamp(min=0)
        return sides[..., 0] * sides[..., 1]

    least, most = torch.minimum(one, other), torch.maximum(one, other)
    shared = area(most, least)
    return shared, area(one, one) + area(other, other) - shared + 1e-6, area(least, most) + 1e-6
