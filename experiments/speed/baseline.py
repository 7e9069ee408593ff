"""The iteration of trainer/ternary.go in eager PyTorch, as a researcher would write it.

    python3 baseline.py quadratic|networks ITERATIONS

prints the seconds that an iteration takes on one thread, and the gain that it ends with.
"""

import json
import math
import sys
import time

import torch
from torch import Tensor, nn

BATCH = 64
torch.set_num_threads(1)
torch.set_default_dtype(torch.float64)
torch.manual_seed(0)

A = torch.tensor([[-6.0666667, -0.9478667], [12.9256198, -6.1695207]])
C = torch.tensor([[-121.3333333, 1.0426667], [0.0, 1.0]])
BOUNDS = torch.tensor([0.01, 0.05])
R = 10.0


def riccati(q: float) -> Tensor:
    """Return P for gamma = 1, from the stable eigenvectors of the Hamiltonian matrix."""
    eye = torch.eye(2)
    top, bottom = torch.cat([A.T, eye - C.T @ C / R], 1), torch.cat([-q * eye, -A], 1)
    values, vectors = torch.linalg.eig(torch.cat([top, bottom]))
    stable = vectors[:, values.real < 0]
    p: Tensor = (stable[2:] @ stable[:2].inverse()).real
    return p


def mlp() -> nn.Module:
    last = nn.Linear(64, 2)
    nn.init.zeros_(last.weight)
    nn.init.zeros_(last.bias)
    return nn.Sequential(nn.Linear(2, 64), nn.SELU(), nn.Linear(64, 64), nn.SELU(), last)


def saturate(drive: Tensor, weight: float, bounded: bool) -> tuple[Tensor, Tensor]:
    """Return a noise and its cost."""
    if not bounded:
        return drive, (drive * drive).sum(1) / weight
    z = drive / BOUNDS
    tanh, size = z.tanh(), z.abs()
    log_cosh = size + torch.log1p(torch.exp(-2 * size)) - math.log(2)
    return BOUNDS * tanh, (2 * BOUNDS**2 / weight * (z * tanh - log_cosh)).sum(1)


class Game:
    """The three networks of one example, with a sample in each row."""

    def __init__(self, bounded: bool) -> None:
        self.bounded, self.q = bounded, 5.0 if bounded else 20.0
        self.start = riccati(self.q).inverse() if bounded else 10 * torch.eye(2)
        self.start_gain = self.start.inverse() @ C.T / R
        self.theta = nn.Parameter(torch.zeros(2, 2))
        if bounded:
            self.faces = torch.cat([self.q * self.start, C]) / BOUNDS.repeat(2)[:, None]
            box = (2 * torch.rand(400_000, 2) - 1) * torch.tensor([2e-4, 6e-3])
            self.pool = box[self.inside(box)]
            self.whiten = torch.linalg.cholesky(self.pool.T.cov()).inverse()
            self.root = torch.linalg.cholesky(self.start).T
            self.value_net, self.noise_net, self.turn = mlp(), mlp(), nn.Parameter(torch.zeros(2, 2))
            self.gain_scale = torch.tensor([[1.0, 0.02], [1.0, 0.1]])
            self.omega, self.eta = [*self.value_net.parameters(), self.turn], list(self.noise_net.parameters())
        else:
            self.faces, self.pool = torch.diag(torch.tensor([10.0, 1.0])), 2 * torch.rand(100_000, 2) - 1
            self.pool[:, 0] /= 10
            self.gain_scale = torch.ones(2, 2)
            self.omega, self.eta = [nn.Parameter(self.start.clone())], [nn.Parameter(self.start.clone())]

    def inside(self, x: Tensor) -> Tensor:
        return (x @ self.faces.T).abs().amax(1) <= 1

    def gain(self) -> Tensor:
        return self.start_gain + self.gain_scale * self.theta

    def slope(self, x: Tensor, differentiable: bool) -> Tensor:
        x = x.detach().requires_grad_()
        if self.bounded:
            u = x @ self.whiten.T
            value = ((x @ self.root.T) * (self.value_net(u) / 2).exp() + 1e-4 * u @ self.turn.T).square()
        else:
            value = x * (x @ self.omega[0])
        return torch.autograd.grad(value.sum(), x, create_graph=differentiable)[0]

    def drive(self, x: Tensor) -> Tensor:
        if not self.bounded:
            return torch.mm(self.q * x, self.eta[0])
        u = x @ self.whiten.T
        size = 0.05 * BOUNDS * u.square().sum(1, keepdim=True).sqrt()
        drive: Tensor = self.q * x @ self.start + size * self.noise_net(u)
        return drive

    def hamiltonian(self, x: Tensor, p: Tensor, gain: Tensor, drive: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return H, the cost terms added together, and the drift. No gradient passes from v to p."""
        w, cost_w = saturate(drive, self.q, self.bounded)
        v, cost_v = saturate(-R / 2 * p.detach() @ gain, R, self.bounded)
        cost_x = (x * x).sum(1)
        drift = x @ A.T + w - (x @ C.T + v) @ gain.T
        return cost_x - cost_w - cost_v + (p * drift).sum(1), cost_x + cost_w + cost_v, drift


def train(game: Game, iterations: int) -> float:
    """Return the seconds per iteration."""
    rates = (3e-3, 1e-3, 3e-3) if game.bounded else (0.05, 0.05, 0.05)
    value, gain, noise = optimisers = [
        torch.optim.Adam(weights, rate, betas=(0.9, 0.99), eps=1e-16)
        for weights, rate in zip((game.omega, [game.theta], game.eta), rates)
    ]
    x, began = game.pool[:BATCH], time.perf_counter()
    for k in range(iterations):
        for optimiser, rate in zip(optimisers, rates):
            optimiser.param_groups[0]["lr"] = rate * 1e-3 ** max(0.0, (k / iterations - 0.3) / 0.7)
            optimiser.zero_grad(set_to_none=True)
        drive = game.drive(x)

        h, costs, _ = game.hamiltonian(x, game.slope(x, True), game.gain().detach(), drive.detach())
        (h.abs() / costs.detach()).mean().backward()
        value.step()

        h, _, drift = game.hamiltonian(x, game.slope(x, False), game.gain(), drive)
        h.mean().backward()
        for weights in game.eta:
            assert weights.grad is not None
            weights.grad.neg_()  # the noise loss is the gain loss negated, so one pass serves both
        gain.step()
        noise.step()

        with torch.no_grad():
            here, heading = x @ game.faces.T, drift @ game.faces.T
            x = x + 0.1 * drift * (here.square().sum(1) / heading.square().sum(1)).sqrt()[:, None]
            stays = game.inside(x) & (torch.rand(BATCH) > 0.02)
            x = torch.where(stays[:, None], x, game.pool[torch.randint(len(game.pool), (BATCH,))])
    return (time.perf_counter() - began) / iterations


def main() -> None:
    if len(sys.argv) != 3 or sys.argv[1] not in ("quadratic", "networks"):
        sys.exit(__doc__)
    bounded = sys.argv[1] == "networks"
    train(Game(bounded), 20)  # warms the caches and the allocator
    game = Game(bounded)
    print(json.dumps({"seconds": train(game, int(sys.argv[2])), "gain": game.gain().tolist()}))


if __name__ == "__main__":
    main()
