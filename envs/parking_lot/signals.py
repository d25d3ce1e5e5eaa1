"""The parking lot's prices, as the planner network reads them from observations."""

from v2xgym.envs.interfaces.signals import Seen, Signals


def read(seen: Seen) -> Signals:
    microgrid_price = seen.price("microgrid_price")
    return Signals(
        seen.price("buy_price"),
        seen.price("sell_price"),
        battery=(microgrid_price, microgrid_price),
        threshold=seen.feature("balance") * seen.feature("plugged_share"),
    )
