-- counter.ghw: ghdl -a counter.vhd && ghdl -r top --wave=counter.ghw --stop-time=42ns
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity top is
end entity;

architecture bench of top is
  signal clk : std_logic := '0';
  signal count : unsigned(3 downto 0) := "0000";
  signal late : std_logic;
begin
  clk <= not clk after 5 ns;
  count <= count + 1 when rising_edge(clk);
  late <= 'H' after 12 ns, 'Z' after 22 ns;
end architecture;
