// cholarray's own model of the iCE40's DSP block, in the one mode that it uses. Not Lattice's.
module SB_MAC16 #(
  parameter A_SIGNED = 0, B_SIGNED = 0, TOPOUTPUT_SELECT = 0, BOTOUTPUT_SELECT = 0
) (
  input [15:0] A, B,
  output [31:0] O
);
  wire signed [16:0] left = {A_SIGNED != 0 && A[15], A}, right = {B_SIGNED != 0 && B[15], B};
  wire signed [31:0] product = left * right;
  assign O = TOPOUTPUT_SELECT == 3 && BOTOUTPUT_SELECT == 3 ? product : 32'hx;
endmodule
