A step through a resistor into a capacitor
V1 in 0 PWL(0 0 1n {supply:.9e})
R1 in out {resistance:.9e}
C1 out 0 {capacitance:.9e}
.tran 2u 4m
.measure tran t50 when v(out)={half_supply:.9e} rise=1
.end
