// The bus is read back at three levels, through an inverter too, and by a port that comes before the bus's own.
module driver(input on, d, output r, y, n); assign y = on ? d : 1'bz, r = y, n = ~y; endmodule
module middle(input on, d, output m, y, r, n); driver u(on, d, r, y, n); assign m = y; endmodule
module top(input s, a, b, output [3:0] r, output bus);
  middle u(s, a, r[0], bus, r[1], r[3]);
  assign bus = !s ? b : 1'bz, r[2] = bus;
endmodule
