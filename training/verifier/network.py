"""Patches of three frames in; for each cell, the log odds of a ball and its offset in cells."""

import torch
from torch import nn

_MIXING = [[1.0, 0, 0, 0, 0], [1, -1, 0, 0, 0], [1, 0, -1, 0, 0], [0, 0, 0, 1, 0], [0, 0, 0, 0, 1]]
"""Brightness, its change from each earlier frame, and colour."""


def _layer(before: int, after: int, stride: int = 1) -> nn.Sequential:
    kernel = 4 if stride == 2 else 3  # an even kernel keeps each cell centred on its pixels
    return nn.Sequential(nn.Conv2d(before, after, kernel, stride, 1, bias=False), nn.BatchNorm2d(after), nn.ReLU())


class VerifierNetwork(nn.Module):
    mixing: torch.Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("mixing", torch.tensor(_MIXING), persistent=False)
        self.first = nn.Conv2d(5, 16, 4, 2, 1, bias=False)
        self.fine = nn.Sequential(nn.BatchNorm2d(16), nn.ReLU(), _layer(16, 32, 2), _layer(32, 32))
        self.context = nn.Sequential(_layer(32, 48, 2), _layer(48, 48), _layer(48, 32), nn.Upsample(scale_factor=2))
        self.head = nn.Sequential(_layer(32, 32), nn.Conv2d(32, 3, 1))
        self.get_parameter("head.1.bias").data[0] = -5.0

    def forward(self, pixels: torch.Tensor) -> torch.Tensor:
        # The weights are mixed in place of the pixels, which costs nothing once they are exported.
        weights = (self.first.weight.permute(0, 2, 3, 1) @ self.mixing).permute(0, 3, 1, 2) / 40
        fine = self.fine(nn.functional.conv2d(pixels.permute(0, 3, 1, 2).float() - 128, weights, None, 2, 1))
        return self.head(fine + self.context(fine))
