"""A U-Net that reads the blur, and then mixes a bank of linear filters to undo it."""

import torch
from torch import Tensor, nn
from torch.nn import functional

_WIDTHS, _FILTERS, _TAPS = (32, 64, 96, 128), 32, 9
# Without the filters, and also without the products of features.
DESIGNS = "filters", "gated", "plain"


class _Block(nn.Module):
    def __init__(self, width: int, is_gated: bool) -> None:
        super().__init__()
        self.first = nn.Conv2d(width, width, 3, padding=1)
        self.second = nn.Conv2d(width, width, 3, padding=1)
        self.gate = nn.Conv2d(width, width, 1) if is_gated else None
        self.second.weight.data *= 0.3

    def forward(self, values: Tensor) -> Tensor:
        inner = self.first(values)
        inner = inner.relu() if self.gate is None else inner * (2 * self.gate(values)).sigmoid()
        return values + self.second(inner)


class Network(nn.Module):
    """From a picture and a first restoration, or the picture again, to a change of the latter.

    It also gives maps at a quarter of the size: the five of `samples.BLUR`, and the logarithms of
    the squared error before and after the change.
    """

    def __init__(self, design: str = DESIGNS[0]) -> None:
        super().__init__()
        fine, *coarse = _WIDTHS
        pairs, is_gated = list(zip(_WIDTHS, coarse, strict=False)), design != "plain"
        self.first = nn.Conv2d(20, fine, 3, padding=1)
        self.downs = nn.ModuleList(nn.Conv2d(a, b, 2, 2) for a, b in pairs)
        self.ups = nn.ModuleList(nn.Conv2d(b, 4 * a, 1) for a, b in pairs)
        self.reading = nn.ModuleList(_Block(width, False) for width in _WIDTHS)
        self.middle = _Block(coarse[-1], False)
        self.writing = nn.ModuleList(_Block(width, is_gated) for width in _WIDTHS[:-1])
        self.last = nn.Conv2d(fine, 16, 3, padding=1)
        self.maps = nn.Conv2d(coarse[0], 7, 1)
        self.filters = None
        if design == "filters":
            self.filters = nn.Conv2d(4, _FILTERS, _TAPS, padding=_TAPS // 2, bias=False)
            self.choice = nn.Conv2d(fine, _FILTERS, 1)
            self.mixed = nn.Conv2d(_FILTERS, fine, 1, bias=False)
        self.last.weight.data *= 0.1

    def forward(self, seen: Tensor, start: Tensor) -> tuple[Tensor, Tensor]:
        grey, undone = start.mean(1, keepdim=True), seen - start
        detail = grey - _mean_around(grey, 7)
        # Blur looks the same at any contrast.
        even = detail / (_mean_around(detail.abs(), 9) + 0.004)
        inputs = torch.cat([2 * start - 1, even, 8 * undone.mean(1, keepdim=True)], 1)
        values, skips = self.first(_folded(inputs)), []
        for block, down in zip(self.reading, self.downs, strict=False):
            skips.append(values := block(values))
            values = down(values)
        values = self.middle(self.reading[-1](values))
        for level in 2, 1, 0:
            values = skips[level] + functional.pixel_shuffle(self.ups[level](values), 2)
            if level == 0 and self.filters is not None:
                filtered = self.filters(_folded(20 * detail))
                values = values + self.mixed(filtered * self.choice(values))
            values = self.writing[level](values)
            if level == 1:
                maps = self.maps(values)
        said = functional.pixel_shuffle(self.last(values), 2)
        return 0.1 * said[:, :3] + said[:, 3:] * undone, maps


def _mean_around(plane: Tensor, side: int) -> Tensor:
    for shape in (side, 1), (1, side):
        padding = shape[0] // 2, shape[1] // 2
        plane = functional.avg_pool2d(plane, shape, 1, padding, count_include_pad=False)
    return plane


def _folded(planes: Tensor) -> Tensor:
    return functional.pixel_unshuffle(planes, 2).contiguous(memory_format=torch.channels_last)
