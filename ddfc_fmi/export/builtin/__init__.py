"""The builtin exporter: Rumoca flattens, CasADi differentiates, and a C compiler builds."""
