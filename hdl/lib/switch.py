"""Pipelined networks of two-way multiplexers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.utils import exact_log2

from turbogen.hdl.lib.hierarchy import keep_hierarchy
from turbogen.hdl.lib.logic import at_least
from turbogen.hdl.lib.pipeline import delayed, delayed_all, named_all, register


@dataclass(frozen=True)
class Switching:
    """Networks over a power of two of wires, with a register after every few stages and the last.

    Wires come out `latency` clocks later. Controls come with them, or `lead` clocks before. With
    `wires_a_relay`, a permutation's controls have a copy of their last register for so many wires.
    """

    stages_per_clock: int
    wires_a_relay: int = 0

    def latency(self, wires: int) -> int:
        return -(-exact_log2(wires) // self.stages_per_clock)

    def rotate(
        self, m: Module, name: str, wires: Sequence[Any], amount: Value, lead: int = 0
    ) -> list[Any]:
        """Wire w takes from wire (w + amount) mod their number."""
        count = len(wires)
        stages = [(k, amount[k]) for k in range(exact_log2(count))]
        return self._run(m, name, wires, stages, lambda w, k: (w + (1 << k)) % count, lead)

    def select(self, m: Module, name: str, wires: Sequence[Any], index: Value) -> Any:
        """`wires[index]`."""
        wires = list(wires)
        stages = exact_log2(len(wires))
        for k in range(stages):
            upper = delayed(m, index[k], k // self.stages_per_clock, f"{name}_control_{k}")
            wires = [Mux(upper, b, a) for a, b in zip(wires[::2], wires[1::2], strict=True)]
            wires = self._after_stage(m, f"{name}_{k}", wires, k + 1, stages)
        return wires[0]

    def butterfly(
        self,
        m: Module,
        name: str,
        wires: Sequence[Any],
        swaps: Value,
        lead: int = 0,
        *,
        inverse: bool = False,
    ) -> list[Any]:
        """Permute the wires as `butterfly_swaps` was told, or by the inverse."""
        stages = [(k, swaps[(1 << k) - 1 : (2 << k) - 1]) for k in range(exact_log2(len(wires)))]
        return self._run(
            m, name, wires, stages[:: -1 if inverse else 1], lambda w, k: w ^ 1 << k, lead
        )

    def _run(
        self,
        m: Module,
        name: str,
        wires: Sequence[Any],
        stages: Sequence[tuple[int, Value]],
        partner: Callable[[int, int], int],
        lead: int,
    ) -> list[Any]:
        wires, each = list(wires), self.wires_a_relay
        firsts = range(0, len(wires), each) if each else []
        relays = [keep_hierarchy(m, f"{name}_relay_{first}") for first in firsts]
        for done, (k, controls) in enumerate(stages):
            clocks, label = lead + done // self.stages_per_clock, f"{name}_control_{k}"
            if relays and clocks:
                due = delayed(m, controls, clocks - 1, label)
                near = [register(relay, due, f"{label}_near") for relay in relays]
                cross = [near[w // each][w % len(controls)] for w in range(len(wires))]
            else:
                due = delayed(m, controls, clocks, label)
                cross = [due[w % len(controls)] for w in range(len(wires))]
            wires = [Mux(cross[w], wires[partner(w, k)], own) for w, own in enumerate(wires)]
            wires = self._after_stage(m, f"{name}_{k}", wires, done + 1, len(stages))
        return wires

    def _after_stage(
        self, m: Module, name: str, wires: list[Any], done: int, stages: int
    ) -> list[Any]:
        if done == stages or done % self.stages_per_clock == 0:
            return delayed_all(m, wires, 1, name)
        return named_all(m, wires, name)


def butterfly_swaps(sources: Sequence[Value], stages_used: Value) -> Value:
    """The controls with which a butterfly gives wire w the value of wire `sources[w]`.

    Stage k swaps w with w ^ 2**k where bit k of `sources[w mod 2**k]` is set. That routes every
    permutation in which no bit of a source depends on a higher bit of w, as holds for polynomials
    and for XOR. The wires from 2**`stages_used` up stay among themselves.
    """
    stages = range(exact_log2(len(sources)))
    return Cat(sources[w][k] & at_least(stages_used, k + 1) for k in stages for w in range(1 << k))
