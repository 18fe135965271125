"""``verify``: the exact findings for one kernel and r, put together with the orders, and with a parameter left free."""
