// A PicoRV32 with its RAM, a console, and the core `fit` on one of three buses.
//   0x0000_0000  RAM, with the firmware        0x2000_0000  the core's registers, or the DMA engine's
//   0x1000_0000  write a word to print it      0x1000_0004  write to stop
module soc;
  reg clk = 0, resetn = 0;
  integer clocks = 0;
  always #5 clk = !clk;
  always @(posedge clk) begin
    clocks <= clocks + 1;
    resetn <= clocks > 4;
    if (trap || clocks > 5_000_000) $fatal(1, "the processor has %0s", trap ? "trapped" : "hung");
  end

  wire trap, valid, core_ready;
  wire [31:0] address, wdata, core_rdata;
  wire [3:0] wstrb;
  wire for_core = valid && address[29];
  reg ready = 0;
  reg [31:0] rdata;
  reg [31:0] ram[0:16383];
  initial $readmemh("firmware.hex", ram);

  always @(posedge clk) begin
    ready <= valid && !for_core && !ready;
    rdata <= ram[address[15:2]];
    if (valid && !for_core && !ready) begin
      if (address == 32'h1000_0000) $display("word %0d", $signed(wdata));
      else if (address == 32'h1000_0004) $finish;
      else for (int i = 0; i < 4; i++) if (wstrb[i]) ram[address[15:2]][8*i+:8] <= wdata[8*i+:8];
    end
  end

`ifdef WISHBONE
  wire we, stb, cyc;
  wire [3:0] sel;
  assign valid = cyc && stb;
  assign wstrb = we ? sel : 0;
  picorv32_wb #(.ENABLE_MUL(1), .STACKADDR(65536)) processor (
      .trap, .wb_clk_i(clk), .wb_rst_i(!resetn), .wbm_adr_o(address), .wbm_dat_o(wdata),
      .wbm_dat_i(for_core ? core_rdata : rdata), .wbm_we_o(we), .wbm_sel_o(sel), .wbm_stb_o(stb),
      .wbm_cyc_o(cyc), .wbm_ack_i(ready || core_ready));
  fit core (
      .aclk(clk), .aresetn(resetn), .wb_cyc_i(cyc), .wb_stb_i(for_core), .wb_we_i(we),
      .wb_adr_i(address[13:0]), .wb_sel_i(sel), .wb_dat_i(wdata), .wb_dat_o(core_rdata),
      .wb_ack_o(core_ready));
`else
  picorv32 #(.ENABLE_MUL(1), .STACKADDR(65536)) processor (
      .trap, .clk, .resetn, .mem_valid(valid), .mem_addr(address), .mem_wdata(wdata),
      .mem_wstrb(wstrb), .mem_rdata(for_core ? core_rdata : rdata), .mem_ready(ready || core_ready));
`endif

`ifdef AXI_LITE
  wire awvalid, awready, wvalid, wready, bvalid, bready, arvalid, arready, rvalid, rready;
  wire [31:0] awaddr, araddr, axi_wdata, axi_rdata;
  wire [3:0] axi_wstrb;
  picorv32_axi_adapter master (
      .clk, .resetn, .mem_valid(for_core), .mem_addr(address), .mem_wdata(wdata),
      .mem_wstrb(wstrb), .mem_rdata(core_rdata), .mem_ready(core_ready),
      .mem_axi_awvalid(awvalid), .mem_axi_awready(awready), .mem_axi_awaddr(awaddr),
      .mem_axi_wvalid(wvalid), .mem_axi_wready(wready), .mem_axi_wdata(axi_wdata),
      .mem_axi_wstrb(axi_wstrb), .mem_axi_bvalid(bvalid), .mem_axi_bready(bready),
      .mem_axi_arvalid(arvalid), .mem_axi_arready(arready), .mem_axi_araddr(araddr),
      .mem_axi_rvalid(rvalid), .mem_axi_rready(rready), .mem_axi_rdata(axi_rdata));
  fit core (
      .aclk(clk), .aresetn(resetn),
      .s_axi_awvalid(awvalid), .s_axi_awready(awready), .s_axi_awaddr(awaddr[13:0]),
      .s_axi_wvalid(wvalid), .s_axi_wready(wready), .s_axi_wdata(axi_wdata),
      .s_axi_wstrb(axi_wstrb), .s_axi_bvalid(bvalid), .s_axi_bready(bready),
      .s_axi_arvalid(arvalid), .s_axi_arready(arready), .s_axi_araddr(araddr[13:0]),
      .s_axi_rvalid(rvalid), .s_axi_rready(rready), .s_axi_rdata(axi_rdata));
`endif

`ifdef DMA
  // Write where the reply goes, where the packet is, and its length. A read gives the length of the
  // reply once that has ended, and until then zero.
  reg [31:0] to, from, left = 0, received = 0;
  reg ended = 0;
  wire s_ready, m_valid, m_last;
  wire [31:0] m_data;
  assign core_ready = for_core;
  assign core_rdata = ended ? received : 0;
  fit core (
      .aclk(clk), .aresetn(resetn),
      .s_axis_tvalid(left != 0), .s_axis_tready(s_ready), .s_axis_tdata(ram[from[15:2]]),
      .s_axis_tkeep(4'hf), .s_axis_tlast(left == 4),
      .m_axis_tvalid(m_valid), .m_axis_tready(1'b1), .m_axis_tdata(m_data), .m_axis_tlast(m_last));

  always @(posedge clk) begin
    if (left != 0 && s_ready) {from, left} <= {from + 32'd4, left - 32'd4};
    if (m_valid) begin
      ram[(to+received)>>2] <= m_data;
      {received, ended} <= {received + 32'd4, m_last};
    end
    if (for_core && wstrb != 0)
      case (address[3:2])
        0: {to, received, ended} <= {wdata, 33'd0};
        1: from <= wdata;
        default: left <= wdata;
      endcase
  end
`endif
endmodule
