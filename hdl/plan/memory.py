"""The memory plan: a decoder's buffers and banks, and the style of its RAMs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from turbogen.hdl.lib.memory import PAGE_WORDS
from turbogen.hdl.lib.stall import RUNNING
from turbogen.hdl.lib.switch import Switching
from turbogen.hdl.plan.sizes import Sizes
from turbogen.spec.options.options import Options
from turbogen.spec.words import POSTERIOR_BITS

# So many SISOs lie within one clock's reach of a register.
SISOS_A_RELAY = 8


def has_relays(out_registers: int, sisos: int) -> bool:
    """Whether what all SISOs or all their RAMs are told passes registers that lie among them."""
    return out_registers > 0 and sisos > SISOS_A_RELAY


@dataclass(frozen=True)
class MemoryPlan:
    """How many blocks each memory holds, and how it is split into RAMs."""

    sizes: Sizes

    @property
    def options(self) -> Options:
        return self.sizes.options

    @property
    def slots(self) -> int:
        """Blocks that decode at once."""
        return self.options.phases * (2 if self.options.interlace else 1)

    @property
    def channel_buffers(self) -> int:
        return self.slots + self.options.prefetch

    @property
    def decision_buffers(self) -> int:
        """Half-iterations that may be on their way to the check."""
        return 2 * self.slots

    @property
    def result_buffers(self) -> int:
        """Blocks that may be decoding or waiting to leave."""
        return 2 * self.slots

    @property
    def load_rows(self) -> int:
        """Rows stored in a clock: more than a beat brings, if there are banks enough."""
        least_row = self.options.pt << self.sizes.step_values.bit_length() - 1
        return max(1, min(self.options.llr_bytes // least_row, self.options.ps))

    @property
    def unload_rows(self) -> int:
        return self.options.unload_steps // self.options.pt

    @property
    def decision_bits(self) -> int:
        """A decision's top bit is the message's. Any others make it an a-posteriori value."""
        return POSTERIOR_BITS if self.options.soft_output else 1

    @property
    def unloads_behind_check(self) -> bool:
        """Whether a result may be read out while it is being copied, and never overtake that."""
        return self.unload_rows == 1 and not self.single_port

    @property
    def single_port(self) -> bool:
        return self.options.ram == "single-port"

    def single_ports(self, buffers: int) -> int:
        """For a large memory of so many buffers: the single-port RAMs that it is, if any."""
        return buffers if self.single_port else 0

    @property
    def stalls(self) -> bool:
        """Whether the exchange can stall the pipeline."""
        return bool(self.options.dbcf) or self.single_port

    @property
    def load_domain(self) -> str:
        """The domain of what loading writes into the parts that can stall."""
        return RUNNING if self.stalls else "sync"

    @property
    def out_registers(self) -> int:
        """The extra read registers behind a RAM of soft values."""
        return self.options.ram_registers - 1

    @property
    def relays(self) -> bool:
        return has_relays(self.out_registers, self.options.ps)

    @property
    def sisos_a_relay(self) -> int:
        return SISOS_A_RELAY if self.relays else self.options.ps

    def pages(self, words: int) -> bool:
        """Whether a memory of soft values spends an extra read register on choosing a page."""
        return self.out_registers > 0 and words > PAGE_WORDS and not self.single_port

    def ram_style(self, buffers: int) -> dict[str, Any]:
        """The keywords of a `segment_ram` that holds so many buffers."""
        return {"single_ports": self.single_ports(buffers), "sliced": self.out_registers > 0}

    @property
    def switching(self) -> Switching:
        # More steps in a clock make for a slower clock, with room for more logic.
        stages_per_clock = 1 if self.options.pt == 1 else 4
        return Switching(stages_per_clock, SISOS_A_RELAY * self.options.lanes * self.relays)

    @property
    def scattering_sisos(self) -> int:
        """The SISOs that have a way into the DBCF."""
        return self.options.ps if self.options.dbcf else 0

    @property
    def scattered_banks(self) -> int:
        """The banks behind the DBCF or the FIS."""
        options = self.options
        return options.ps * options.lanes * (options.dbcf_banks or 1) if options.exchange else 0

    @cached_property
    def scattered_lines(self) -> tuple[int, ...]:
        """For each segment, the words in one bank behind the DBCF or the FIS."""
        banks = self.options.lanes * (self.options.dbcf_banks or 1)
        sizes = (size for size in self.sizes.blocks if not size.code.contention_free)
        return self.sizes.depths_of(sizes, banks)
