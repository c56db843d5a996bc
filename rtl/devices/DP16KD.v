// cholarray's own model of the ECP5's block RAM, in the modes that it uses. Not Lattice's.
// Port A writes and port B reads, at one width and on one clock. Contents need a width of 9 or more.
module DP16KD #(
  parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18,
  parameter REGMODE_A = "NOREG", REGMODE_B = "NOREG",
  // Each is "0x" and 80 hexadecimal digits.
  parameter [8*82-1:0]
    INITVAL_00 = 656'd0, INITVAL_01 = 656'd0, INITVAL_02 = 656'd0, INITVAL_03 = 656'd0,
    INITVAL_04 = 656'd0, INITVAL_05 = 656'd0, INITVAL_06 = 656'd0, INITVAL_07 = 656'd0,
    INITVAL_08 = 656'd0, INITVAL_09 = 656'd0, INITVAL_0A = 656'd0, INITVAL_0B = 656'd0,
    INITVAL_0C = 656'd0, INITVAL_0D = 656'd0, INITVAL_0E = 656'd0, INITVAL_0F = 656'd0,
    INITVAL_10 = 656'd0, INITVAL_11 = 656'd0, INITVAL_12 = 656'd0, INITVAL_13 = 656'd0,
    INITVAL_14 = 656'd0, INITVAL_15 = 656'd0, INITVAL_16 = 656'd0, INITVAL_17 = 656'd0,
    INITVAL_18 = 656'd0, INITVAL_19 = 656'd0, INITVAL_1A = 656'd0, INITVAL_1B = 656'd0,
    INITVAL_1C = 656'd0, INITVAL_1D = 656'd0, INITVAL_1E = 656'd0, INITVAL_1F = 656'd0,
    INITVAL_20 = 656'd0, INITVAL_21 = 656'd0, INITVAL_22 = 656'd0, INITVAL_23 = 656'd0,
    INITVAL_24 = 656'd0, INITVAL_25 = 656'd0, INITVAL_26 = 656'd0, INITVAL_27 = 656'd0,
    INITVAL_28 = 656'd0, INITVAL_29 = 656'd0, INITVAL_2A = 656'd0, INITVAL_2B = 656'd0,
    INITVAL_2C = 656'd0, INITVAL_2D = 656'd0, INITVAL_2E = 656'd0, INITVAL_2F = 656'd0,
    INITVAL_30 = 656'd0, INITVAL_31 = 656'd0, INITVAL_32 = 656'd0, INITVAL_33 = 656'd0,
    INITVAL_34 = 656'd0, INITVAL_35 = 656'd0, INITVAL_36 = 656'd0, INITVAL_37 = 656'd0,
    INITVAL_38 = 656'd0, INITVAL_39 = 656'd0, INITVAL_3A = 656'd0, INITVAL_3B = 656'd0,
    INITVAL_3C = 656'd0, INITVAL_3D = 656'd0, INITVAL_3E = 656'd0, INITVAL_3F = 656'd0
) (
  input CLKA, CEA, OCEA, WEA, RSTA, CSA0, CSA1, CSA2,
    CLKB, CEB, OCEB, WEB, RSTB, CSB0, CSB1, CSB2,
    ADA0, ADA1, ADA2, ADA3, ADA4, ADA5, ADA6, ADA7, ADA8, ADA9, ADA10, ADA11, ADA12, ADA13,
    ADB0, ADB1, ADB2, ADB3, ADB4, ADB5, ADB6, ADB7, ADB8, ADB9, ADB10, ADB11, ADB12, ADB13,
    DIA0, DIA1, DIA2, DIA3, DIA4, DIA5, DIA6, DIA7, DIA8, DIA9, DIA10, DIA11, DIA12, DIA13, DIA14,
    DIA15, DIA16, DIA17,
    DIB0, DIB1, DIB2, DIB3, DIB4, DIB5, DIB6, DIB7, DIB8, DIB9, DIB10, DIB11, DIB12, DIB13, DIB14,
    DIB15, DIB16, DIB17,
  output
    DOA0, DOA1, DOA2, DOA3, DOA4, DOA5, DOA6, DOA7, DOA8, DOA9, DOA10, DOA11, DOA12, DOA13, DOA14,
    DOA15, DOA16, DOA17,
    DOB0, DOB1, DOB2, DOB3, DOB4, DOB5, DOB6, DOB7, DOB8, DOB9, DOB10, DOB11, DOB12, DOB13, DOB14,
    DOB15, DOB16, DOB17
);
  localparam WIDTH = DATA_WIDTH_A;
  localparam SPARE = WIDTH < 9 ? WIDTH / 2 : WIDTH / 18 + 3;  // address pins below the word's
  localparam DEPTH = 16384 >> SPARE;
  localparam [64*8*82-1:0] TEXT = {
    INITVAL_3F, INITVAL_3E, INITVAL_3D, INITVAL_3C, INITVAL_3B, INITVAL_3A, INITVAL_39,
    INITVAL_38, INITVAL_37, INITVAL_36, INITVAL_35, INITVAL_34, INITVAL_33, INITVAL_32,
    INITVAL_31, INITVAL_30, INITVAL_2F, INITVAL_2E, INITVAL_2D, INITVAL_2C, INITVAL_2B,
    INITVAL_2A, INITVAL_29, INITVAL_28, INITVAL_27, INITVAL_26, INITVAL_25, INITVAL_24,
    INITVAL_23, INITVAL_22, INITVAL_21, INITVAL_20, INITVAL_1F, INITVAL_1E, INITVAL_1D,
    INITVAL_1C, INITVAL_1B, INITVAL_1A, INITVAL_19, INITVAL_18, INITVAL_17, INITVAL_16,
    INITVAL_15, INITVAL_14, INITVAL_13, INITVAL_12, INITVAL_11, INITVAL_10, INITVAL_0F,
    INITVAL_0E, INITVAL_0D, INITVAL_0C, INITVAL_0B, INITVAL_0A, INITVAL_09, INITVAL_08,
    INITVAL_07, INITVAL_06, INITVAL_05, INITVAL_04, INITVAL_03, INITVAL_02, INITVAL_01, INITVAL_00};

  wire [13:0] ada = {
    ADA13, ADA12, ADA11, ADA10, ADA9, ADA8, ADA7, ADA6, ADA5, ADA4, ADA3, ADA2, ADA1, ADA0};
  wire [13:0] adb = {
    ADB13, ADB12, ADB11, ADB10, ADB9, ADB8, ADB7, ADB6, ADB5, ADB4, ADB3, ADB2, ADB1, ADB0};
  wire [35:0] given = {
    DIB17, DIB16, DIB15, DIB14, DIB13, DIB12, DIB11, DIB10, DIB9, DIB8, DIB7, DIB6, DIB5, DIB4,
    DIB3, DIB2, DIB1, DIB0,
    DIA17, DIA16, DIA15, DIA14, DIA13, DIA12, DIA11, DIA10, DIA9, DIA8, DIA7, DIA6, DIA5, DIA4,
    DIA3, DIA2, DIA1, DIA0};
  wire modelled = DATA_WIDTH_B == WIDTH && !(RSTA | RSTB | WEB);
  wire writes = CEA && {CSA2, CSA1, CSA0} == 0 && WEA;
  wire reads = CEB && {CSB2, CSB1, CSB0} == 0;
  wire [35:0] mask = WIDTH > 9 ? {{9{ADA3}}, {9{ADA2}}, {9{ADA1}}, {9{ADA0}}} : ~36'd0;
  wire [13-SPARE:0] target = ada[13:SPARE], source = adb[13:SPARE];
  wire collides = writes && mask[WIDTH-1:0] != 0 && target == source;

  reg [WIDTH-1:0] words [0:DEPTH-1];
  reg [35:0] fetched, held;
  always @(posedge CLKA) if (writes) words[target] <= given & mask | words[target] & ~mask;
  always @(posedge CLKB) begin
    // A word that is being written has no defined value. A wrong one shows any use of it.
    if (reads) fetched <= !modelled ? 36'hx : collides ? ~words[source] : words[source];
    if (OCEA) held[17:0] <= fetched[17:0];
    if (OCEB) held[35:18] <= WIDTH == 36 ? fetched[35:18] : fetched[17:0];
  end
  assign {
    DOA17, DOA16, DOA15, DOA14, DOA13, DOA12, DOA11, DOA10, DOA9, DOA8, DOA7, DOA6, DOA5, DOA4,
    DOA3, DOA2, DOA1, DOA0
  } = WIDTH != 36 ? 18'hx : REGMODE_A == "OUTREG" ? held[17:0] : fetched[17:0];
  assign {
    DOB17, DOB16, DOB15, DOB14, DOB13, DOB12, DOB11, DOB10, DOB9, DOB8, DOB7, DOB6, DOB5, DOB4,
    DOB3, DOB2, DOB1, DOB0
  } = REGMODE_B == "OUTREG" ? held[35:18] : WIDTH == 36 ? fetched[35:18] : fetched[17:0];

  // A row of the contents is 32 bytes of 9 bits, and five digits hold two of them.
  integer row, k;
  reg [64*8*82-1:0] text;
  reg [7:0] digit;
  reg [319:0] digits;
  reg [287:0] bytes;
  initial begin
    fetched = 0;
    held = 0;
    text = TEXT;
    for (k = 0; k < DEPTH; k = k + 1) words[k] = 0;
    for (row = 0; row < 64; row = row + 1)
      if (text[8*82*row +: 8] != 0) begin
        for (k = 0; k < 80; k = k + 1) begin
          digit = text[8*(82*row + k) +: 8];
          digits[4*k +: 4] = digit > "9" ? digit[3:0] + 4'd9 : digit[3:0];
        end
        for (k = 0; k < 16; k = k + 1) bytes[18*k +: 18] = digits[20*k +: 18];
        for (k = 0; k < DEPTH / 64; k = k + 1)
          words[DEPTH / 64 * row + k] = bytes[WIDTH*k +: WIDTH];
      end
  end
endmodule
