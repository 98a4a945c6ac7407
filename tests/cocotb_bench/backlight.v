// The pins of one BD94130. In a real bench, the design under test drives them.
`timescale 1ns / 1ps

module backlight (
    input scsb,
    input sclk,
    input sdi,
    input vsync
);
  wire miso = 0;  // The SPI master needs an input. Nothing plays the chip, so it is not dumped.

  initial begin
    $dumpfile("backlight.vcd");
    $dumpvars(0, scsb, sclk, sdi, vsync);
  end
endmodule
