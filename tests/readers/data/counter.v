// counter.fst: iverilog -o counter counter.v && vvp counter -fst
// counter_packed.fst: the same with -fst-space
`timescale 1ns / 1ps
module top;
  reg clk = 0;
  reg [3:0] count = 0;
  reg late;
  always #5 clk = ~clk;
  always @(posedge clk) count <= count + 1;
  initial begin
    $dumpfile("counter.fst");
    $dumpvars;
    #12 late = 1;
    #10 late = 1'bz;
    #20 $finish;
  end
endmodule
