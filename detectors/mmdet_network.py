"""Builds mmdet networks without mmcv's compiled operators, and exports them to ONNX."""

import sys
import types
import warnings
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NoReturn

import torch
from torch import nn


class _MissingOperators(types.ModuleType):
    """Stands in for `mmcv._ext`, which mmdet imports but RTMDet never calls."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)

        def missing(*_arguments: object, **_keywords: object) -> NoReturn:
            raise NotImplementedError(f"this model needs mmcv's compiled operator {name}")

        return missing


def build_network(config: Any) -> Any:
    """The detector that an mmdet config describes, with random weights and plain batch norm."""
    if "mmcv._ext" not in sys.modules and find_spec("mmcv._ext") is None:
        placeholder = _MissingOperators("mmcv._ext")
        placeholder.__spec__ = ModuleSpec("mmcv._ext", None)
        sys.modules["mmcv._ext"] = placeholder
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from mmdet.registry import MODELS
        from mmdet.utils import register_all_modules

        register_all_modules()
        for part in ("backbone", "neck", "bbox_head"):
            config.model[part]["norm_cfg"] = {**config.model[part].get("norm_cfg", {}), "type": "BN"}
            config.model[part].pop("init_cfg", None)
        return MODELS.build(config.model)


class DenseDetector(nn.Module):
    """RTMDet from 8-bit BGR pixels to a map for each level: class logits, and box distances in pixels."""

    gains: torch.Tensor
    offsets: torch.Tensor

    def __init__(self, network: Any) -> None:
        super().__init__()
        self.network, preprocessor = network, network.data_preprocessor
        # As a convolution, because ONNX Runtime spends a sixth of its time broadcasting a subtraction and a division.
        gains = torch.diag(1 / preprocessor.std.flatten())
        self.register_buffer("gains", (gains.flip(1) if preprocessor._channel_conversion else gains)[..., None, None])
        self.register_buffer("offsets", -(preprocessor.mean / preprocessor.std).flatten())

    def forward(self, pixels: torch.Tensor) -> tuple[torch.Tensor, ...]:
        normalised = nn.functional.conv2d(pixels.permute(0, 3, 1, 2).float(), self.gains, self.offsets)
        features = self.network.extract_feat(normalised)
        logits, distances = self.network.bbox_head(features)
        return (*logits, *distances)


def export_onnx(network: Any, path: Path, metadata: dict[str, str]) -> None:
    """Writes a float model in the layout that docs/detector.md describes."""
    import onnx

    levels = range(len(network.bbox_head.prior_generator.strides))
    outputs = [f"{kind}_{level}" for kind in ("logits", "distances") for level in levels]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        torch.onnx.export(
            DenseDetector(network).eval(),
            (torch.zeros(1, 256, 256, 3, dtype=torch.uint8),),
            str(path),
            input_names=["pixels"],
            output_names=outputs,
            dynamic_axes={"pixels": {1: "height", 2: "width"}},
            opset_version=17,
            dynamo=False,
        )
    model = onnx.load(path)
    onnx.helper.set_model_props(model, metadata)
    onnx.save(model, path)
