// Two SPI masters in step, each with a BD94130. The right one ends with a write to ERLOP1L.
`ifdef CYCLES
`timescale 1ps / 1ps
`define HALF_CYCLE 1
`else
`timescale 1ns / 1ps
`define HALF_CYCLE 10
`endif

module master (
    input clk,
    input start,
    input [47:0] frame,
    output reg cs_n = 1,
    output reg sclk = 0,
    output reg mosi = 0
);
  integer n;
  always @(posedge clk)
    if (start) begin
      cs_n <= 0;
      for (n = 47; n >= 0; n = n - 1) begin
        mosi <= frame[n];
        repeat (8) @(posedge clk);
        sclk <= 1;
        repeat (8) @(posedge clk);
        sclk <= 0;
      end
      repeat (8) @(posedge clk);
      cs_n <= 1;
    end
endmodule

module tb;
  reg clk = 0, start = 0, rst = 1;  // The design's own reset, which is not the chips'.
  reg [47:0] left, right;
  wire [1:0] led_cs_n, led_sclk, led_mosi;
  integer n;

  master u_left (clk, start, left, led_cs_n[0], led_sclk[0], led_mosi[0]);
  master u_right (clk, start, right, led_cs_n[1], led_sclk[1], led_mosi[1]);
  always #`HALF_CYCLE clk = ~clk;

  initial begin
    $dumpfile("backlight.vcd");
`ifdef TOP_ONLY
    $dumpvars(1, tb);
`else
    $dumpvars(0, tb);
`endif
    repeat (4) @(negedge clk);
    rst = 0;
    for (n = 0; n < 4; n = n + 1) begin
      left  = {16'h4001, 16'h0010 + n[15:0], 16'h0100 + n[15:0]};
      right = {16'h4001, n == 3 ? 16'h0158 : 16'h0020 + n[15:0], 16'h0200};
      repeat (100) @(negedge clk);
      start = 1;
      @(negedge clk) start = 0;
      repeat (800) @(negedge clk);
    end
    $finish;
  end
endmodule
