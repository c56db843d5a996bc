"""The attributes by which Vivado groups ports into interfaces. Other tools ignore them."""

import re

from ...spec import Core
from ...spec.ports import ports

_KINDS = {"s_axis": "axis", "m_axis": "axis", "s_axi": "aximm"}


def with_interfaces(verilog: str, core: Core) -> str:
    attributes = _attributes(core)

    def marked(port: re.Match[str]) -> str:
        listed = ", ".join(
            f'X_INTERFACE_{key} = "{text}"' for key, text in attributes[port[2]].items()
        )
        return f"  (* {listed} *)\n  {port[1]}"

    declared = rf"^  ((?:in|out)put (?:\[\d+:0\] )?({'|'.join(attributes)});)"
    top = rf"^module {re.escape(core.name)}\(.*?^endmodule"
    return re.sub(
        top,
        lambda module: re.sub(declared, marked, module[0], flags=re.M),
        verilog,
        count=1,
        flags=re.M | re.S,
    )


def _attributes(core: Core) -> dict[str, dict[str, str]]:
    found, buses = {}, {}
    for name in ports(core):
        prefix, _, signal = name.rpartition("_")
        if prefix in _KINDS:
            buses[bus := prefix.upper()] = True
            found[name] = {
                "INFO": f"xilinx.com:interface:{_KINDS[prefix]}:1.0 {bus} {signal.upper()}"
            }
    if core.interface == "axi-lite":
        found["s_axi_awaddr"]["PARAMETER"] = "PROTOCOL AXI4LITE"
    if "irq" in ports(core):
        found["irq"] = _signal("interrupt", "irq", "INTERRUPT", "SENSITIVITY LEVEL_HIGH")
    clocked = f"ASSOCIATED_BUSIF {':'.join(buses)}, " * bool(buses) + "ASSOCIATED_RESET aresetn"
    found["aclk"] = _signal("clock", "aclk", "CLK", clocked)
    return found | {"aresetn": _signal("reset", "aresetn", "RST", "POLARITY ACTIVE_LOW")}


def _signal(kind: str, name: str, role: str, parameter: str) -> dict[str, str]:
    return {"INFO": f"xilinx.com:signal:{kind}:1.0 {name} {role}", "PARAMETER": parameter}
