"""The iteration of trainer/internal/rollout in eager PyTorch, for the double integrator at 10 Hz.

    python3 rollout.py ITERATIONS

prints the seconds that an iteration takes on one thread, and the RMS error over Kalman's that it ends with.
It does less than hinf: the base gain is the steady one, and all noise but the noise network's is uniform.
"""

import json
import math
import sys
import time

import torch
from torch import Tensor, nn

BATCH, WINDOW, FEATURES = 64, 96, 18
torch.set_num_threads(1)
torch.set_default_dtype(torch.float64)
torch.manual_seed(0)

# The state is in units of the sensor's bound, 5, and w in units of its own, 3.
A = torch.tensor([[1.0, 0.1], [0.0, 1.0]])
G = 3 / 5 * torch.tensor([0.005, 0.1])


def steady() -> tuple[Tensor, Tensor]:
    """Return the Kalman gain, and the predicted covariance over a reading's variance."""
    p, gain = torch.eye(2), torch.zeros(2)
    for _ in range(1000):
        gain = p[0] / (p[0, 0] + 1)
        p = A @ (p - torch.outer(gain, p[0])) @ A.T + torch.outer(G, G)
    return gain, p


GAIN, P = steady()
SPREAD = float(P[0, 0])
SHARE = SPREAD / (1 + SPREAD)


def mlp(*widths: int) -> nn.Module:
    layers = [nn.Linear(inputs, outputs) for inputs, outputs in zip(widths, widths[1:])]
    nn.init.zeros_(layers[-1].weight)
    nn.init.zeros_(layers[-1].bias)
    return nn.Sequential(*[part for layer in layers[:-1] for part in (layer, nn.ReLU())], layers[-1])


def soften(x: Tensor, limit: float) -> Tensor:
    return x * torch.rsqrt(1 + (x / limit).square())


class Memory:
    """The features of internal/estimator/gainnet, for a sensor that has long been running."""

    def __init__(self) -> None:
        self.means: dict[str, Tensor] = {}
        self.last = self.before_last = self.drift = self.nearness = self.side = torch.zeros(BATCH)

    def follow(self, name: str, x: Tensor, span: float = 256) -> Tensor:
        self.means[name] = self.means.get(name, torch.zeros(BATCH)).lerp(x.detach(), 1 / span)
        return self.means[name]

    def detach(self) -> None:
        self.last, self.drift = self.last.detach(), self.drift.detach()
        self.nearness, self.side = self.nearness.detach(), self.side.detach()

    def observe(self, innovation: Tensor) -> tuple[Tensor, Tensor]:
        """Return the features, and how far to trust the network."""
        scaled = innovation / math.sqrt(1 + SPREAD)
        deviation = (self.follow("variance", soften(scaled, 8).square() - 1 / 3) + 1 / 3).sqrt()
        q = soften(scaled / deviation, 5)
        sign, edge = soften(4 * q, 1), soften((innovation.abs() - 1) / (1.4 * math.sqrt(SPREAD / 3)), 1)
        drift, near = soften(self.drift * math.sqrt(2 / SHARE), 3), edge + 1
        offset, ends = self.follow("offset", q), q + self.before_last
        centred = soften((q - offset) / ((1 - offset.square()).abs() + 0.01).sqrt(), 5)
        cross, middle = self.follow("cross", ends * self.last, 16), self.follow("middle", self.last.square(), 16)
        roughness = self.follow("ends", ends.square(), 16) - cross.square() / (middle + 1e-6)
        features = torch.stack([
            q.abs(), edge, self.last * sign, drift * sign, drift.abs(), self.nearness, self.side * sign,
            soften(deviation - math.sqrt(1 / 3), 0.5), soften(self.follow("kurtosis", centred**4 - 1.8), 1.5),
            soften(self.follow("skew", centred**3), 1.5) * sign,
            self.follow("lag one", q * self.last), self.follow("lag two", q * self.before_last),
            soften(self.follow("beyond", near.square()), 0.5), soften(offset, 0.5) * sign,
            soften(self.follow("drift power", drift.square()), 3), soften(roughness, 3),
            torch.ones(BATCH), torch.full((BATCH,), math.sqrt(SHARE)),
        ], 1)
        self.drift, self.nearness = self.drift.lerp(q, SHARE), self.nearness.lerp(near, SHARE)
        self.side, self.before_last, self.last = self.side.lerp(near * sign, SHARE), self.last.detach(), q
        odds = (roughness / 0.15) ** 4
        return features, odds / (odds + 1)


def train(iterations: int) -> tuple[float, list[float]]:
    """Return the seconds per iteration, and the ratios of the last few windows."""
    gain_net, noise_net, memory = mlp(FEATURES, 32, 32, 3), mlp(2, 8, 2), Memory()
    optimisers = [torch.optim.Adam(gain_net.parameters(), 6e-3), torch.optim.Adam(noise_net.parameters(), 5e-3)]
    playing, deviations = (torch.arange(BATCH) < 2)[:, None], (P.diag() / 3).sqrt()
    error = base = running = base_running = torch.zeros(BATCH, 2)
    began = time.perf_counter()
    for _ in range(iterations):
        squares = base_squares = torch.zeros(BATCH, 2)
        for noise in 2 * torch.rand(WINDOW, BATCH, 2) - 1:
            played = (soften(noise_net(soften(error.detach() / deviations, 3)), 2) + noise).tanh()
            w, v = torch.where(playing, played, noise).unbind(1)
            push = w[:, None] * G
            error, base = error @ A.T + push, base @ A.T + push.detach()
            base = base - (base[:, 0] + v.detach())[:, None] * GAIN
            innovation = error[:, 0] + v
            features, trust = memory.observe(innovation)
            outputs = gain_net(features)
            change = soften(outputs[:, :2], 5).expm1() * (innovation * math.sqrt(SHARE))[:, None]
            extra = soften(change, 2) * (trust * torch.sigmoid(2 * outputs[:, 2]) / math.sqrt(SHARE))[:, None]
            error = error - (innovation[:, None] + extra) * GAIN
            squares, base_squares = squares + error.square(), base_squares + base.square()
        running, base_running = 0.73 * running + squares.detach(), 0.73 * base_running + base_squares
        weights = (1 + 8 * torch.sigmoid((running / base_running - 1.1) / 0.1)) / base_running
        (weights * squares).mean().backward()
        for tensor in noise_net.parameters():
            assert tensor.grad is not None
            tensor.grad.neg_()  # it maximises the loss
        for optimiser in optimisers:
            optimiser.step()
            optimiser.zero_grad(set_to_none=True)
        error = error.detach()
        memory.detach()
    return (time.perf_counter() - began) / iterations, (running / base_running)[2:].mean(0).sqrt().tolist()


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    train(2)  # warms the caches and the allocator
    seconds, ratios = train(int(sys.argv[1]))
    print(json.dumps({"seconds": seconds, "ratios": ratios}))


if __name__ == "__main__":
    main()
