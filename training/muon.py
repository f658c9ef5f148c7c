"""The Muon optimiser, in a precision of the caller's choice.

Torch's own works in bfloat16, which a processor without that type emulates: 40% of a training step.
"""

from collections.abc import Sequence

import torch

_MOMENTUM = 0.95
_WEIGHT_DECAY = 0.05
_NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)
_ITERATIONS = 4
_ADAM_RMS = 0.2
"""Updates are scaled to AdamW's usual size, so that both take one learning rate."""


class Muon(torch.optim.Optimizer):
    """For convolutions' kernels in channels-last memory."""

    def __init__(self, kernels: Sequence[torch.Tensor], precision: torch.dtype) -> None:
        super().__init__([{"params": kernels}], {"lr": 0.0})
        self._precision = precision

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        rate = self.param_groups[0]["lr"]
        for kernel in self.param_groups[0]["params"]:
            if kernel.grad is None:
                continue
            matrix = kernel.permute(0, 2, 3, 1).view(len(kernel), -1)
            gradient = kernel.grad.permute(0, 2, 3, 1).reshape(matrix.shape)
            momentum = self.state[kernel].setdefault("momentum_buffer", torch.zeros_like(matrix))
            momentum.lerp_(gradient, 1 - _MOMENTUM)
            update = orthogonalised(gradient.lerp(momentum, _MOMENTUM).to(self._precision))
            matrix.mul_(1 - rate * _WEIGHT_DECAY).add_(update, alpha=-rate * _ADAM_RMS * max(matrix.shape) ** 0.5)


def orthogonalised(matrix: torch.Tensor) -> torch.Tensor:
    """The same singular vectors, with every singular value near one."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    linear, cubic, quintic = _NEWTON_SCHULZ
    matrix = matrix / matrix.norm().clamp(min=1e-7)
    for _ in range(_ITERATIONS):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=cubic, alpha=quintic), matrix, beta=linear)
    return matrix
