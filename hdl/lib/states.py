"""State machines for fast control."""

from amaranth import Module, Signal, Value


def state_ring(m: Module, **ends: Value | int) -> list[Signal]:
    """A flip-flop for each named state, high until its `ends` holds; then the next state's is.

    Yosys recodes an `m.FSM` so that the reset, which crosses the device, lies four LUTs deep.
    """
    states = [Signal(name=name, init=not n) for n, name in enumerate(ends)]
    leaving = [state & ended for state, ended in zip(states, ends.values(), strict=True)]
    m.d.sync += [state.eq(state & ~leaving[n] | leaving[n - 1]) for n, state in enumerate(states)]
    return states
