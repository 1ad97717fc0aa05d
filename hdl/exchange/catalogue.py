"""The choice of a core's extrinsic memory and network: in place, DBCF or two-stage."""

from turbogen.hdl.exchange.balanced import BalancedStore
from turbogen.hdl.exchange.exchange import Exchange, InPlaceExchange
from turbogen.hdl.exchange.scattering import ScatteringExchange
from turbogen.hdl.exchange.two_stage import TwoStageStore
from turbogen.hdl.lib.hierarchy import Copier, build_each
from turbogen.hdl.plan.core import CorePlan


def make_exchange(core: CorePlan, copy: Copier = build_each) -> Exchange:
    options = core.options
    if options.exchange == "two-stage" and options.delay:
        return ScatteringExchange(core, TwoStageStore(core, options.delay))
    if options.dbcf:
        return ScatteringExchange(core, BalancedStore(core, options.dbcf, copy))
    return InPlaceExchange(core)
