"""The paper's formulas. They are about power laws, and assume an infinitely far start."""
