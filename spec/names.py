"""Which names a core may take. The name becomes a Verilog module, a C prefix and a file name."""

import re

from .errors import InputError

_MAX_LENGTH = 64

# IEEE 1800-2017 annex B, which includes Verilog-2005's words, since users compile with either;
# then the further words that Icarus and Verilator reserve.
_KEYWORDS = frozenset(
    """
    accept_on alias always always_comb always_ff always_latch and assert assign assume automatic
    before begin bind bins binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle
    checker class clocking cmos config const constraint context continue cover covergroup
    coverpoint cross deassign default defparam design disable dist do edge else end endcase
    endchecker endclass endclocking endconfig endfunction endgenerate endgroup endinterface
    endmodule endpackage endprimitive endprogram endproperty endspecify endsequence endtable
    endtask enum event eventually expect export extends extern final first_match for force foreach
    forever fork forkjoin function generate genvar global highz0 highz1 if iff ifnone ignore_bins
    illegal_bins implements implies import incdir include initial inout input inside instance int
    integer interconnect interface intersect join join_any join_none large let liblist library
    local localparam logic longint macromodule matches medium modport module nand negedge nettype
    new nexttime nmos nor noshowcancelled not notif0 notif1 null or output package packed parameter
    pmos posedge primitive priority program property protected pull0 pull1 pulldown pullup
    pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence rcmos real
    realtime ref reg reject_on release repeat restrict return rnmos rpmos rtran rtranif0 rtranif1
    s_always s_eventually s_nexttime s_until s_until_with scalared sequence shortint shortreal
    showcancelled signed small soft solve specify specparam static string strong strong0 strong1
    struct super supply0 supply1 sync_accept_on sync_reject_on table tagged task this throughout
    time timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef
    union unique unique0 unsigned until until_with untyped use uwire var vectored virtual void wait
    wait_order wand weak weak0 weak1 while wildcard wire with within wor xnor xor
    bool wreal wone mailbox process semaphore std TOP
    """.split()  # noqa: SIM905
)

# The top module's ports, and the two wires that it derives from them.
_SIGNAL = re.compile(r"clk|rst|aclk|aresetn|[sm]_axis_t(valid|ready|data|user|id|last)")
_WRAPPER_SIGNAL = re.compile(r"irq|[sm]_axis_tkeep|s_axi_\w+|wb_\w+_[io]")

# Those of VHDL-2008 that Verilog does not reserve already, and the names that our package uses.
_VHDL_KEYWORDS = frozenset(
    """
    abs access after all architecture array assume_guarantee attribute block body buffer bus
    component configuration constant disconnect downto elsif entity exit fairness file generic group
    guarded impure in inertial is label linkage literal loop map mod next of on open others out port
    postponed procedure range record register reject rem report restrict_guarantee rol ror select
    severity shared signal sla sll sra srl subtype then to transport unaffected units variable vmode
    vprop vunit when std_logic std_logic_vector
    """.split()  # noqa: SIM905
)


def vhdl_name(name: str) -> str:
    """As it is, or else as an extended identifier."""
    return f"\\{name}\\" if name.lower() in _KEYWORDS | _VHDL_KEYWORDS else name


def check_name(name: str, *, wrapped: bool = False) -> None:
    """Raise InputError unless every tool will take `name` as a module's name."""
    # Verilator encodes a double underscore, and C reserves it.
    if not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", name) or len(name) > _MAX_LENGTH:
        raise InputError(
            f"name {name!r} is not a legal identifier: start with a letter, then use letters, "
            f"digits and single inner underscores, {_MAX_LENGTH} characters at most"
        )
    if name in _KEYWORDS:
        raise InputError(f"name {name!r} is a Verilog keyword; choose another, like {name}_core")
    if _SIGNAL.fullmatch(name) or (wrapped and _WRAPPER_SIGNAL.fullmatch(name)):
        raise InputError(
            f"name {name!r} is a port or a wire of the core; choose another, like {name}_core"
        )
