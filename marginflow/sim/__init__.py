"""The stage: clock, messages, ledger, collateral accounts, graph and recorder."""
