"""LTE's rate matching of whole arrays, for tests that compare or feed other parts with it."""

import numpy as np

from turbogen.sim.link.rate_matching import buffer_order, combine


def rate_match(coded, k, e, rv=0, *, ncb=None, fillers=0):
    return coded.take(np.resize(buffer_order(k, e, rv, ncb=ncb, fillers=fillers), e), axis=1)


def rate_recover(soft, k, rv=0, *, ncb=None, fillers=0):
    order = buffer_order(k, soft.shape[1], rv, ncb=ncb, fillers=fillers)
    return combine(soft, order, 3 * (k + 4))
