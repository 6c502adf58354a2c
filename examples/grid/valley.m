% A made-up grid of six buses. Cheap wind in the west reaches the cities over a line that is too small.
function mpc = valley
mpc.version = '2';
mpc.baseMVA = 100;

%  bus  type  Pd   Qd  Gs  Bs  area  Vm  Va  baseKV  zone  Vmax  Vmin
mpc.bus = [
   1    3     40   0   0   0   1     1   0   345     1     1.1   0.9;
   2    2     60   0   0   0   1     1   0   345     1     1.1   0.9;
   3    1     80   0   0   0   1     1   0   345     1     1.1   0.9;
   4    2     520  0   0   0   1     1   0   345     1     1.1   0.9;
   5    1     260  0   0   0   1     1   0   345     1     1.1   0.9;
   6    2     480  0   0   0   1     1   0   345     1     1.1   0.9;
];

%  bus  Pg  Qg  Qmax  Qmin  Vg  mBase  status  Pmax  Pmin
mpc.gen = [
   1    0   0   0     0     1   100    1       900   0;
   2    0   0   0     0     1   100    1       250   0;
   4    0   0   0     0     1   100    1       600   50;
   6    0   0   0     0     1   100    1       800   100;
];

%  from  to  r  x     b  rateA  rateB  rateC  ratio  angle  status  angmin  angmax
mpc.branch = [
   1     2   0  0.02  0  600    0      0      0      0      1       -360    360;
   1     3   0  0.03  0  600    0      0      0      0      1       -360    360;
   2     3   0  0.03  0  400    0      0      0      0      1       -360    360;
   3     4   0  0.03  0  350    0      0      0      0      1       -360    360;
   2     5   0  0.06  0  400    0      0      0      0      1       -360    360;
   4     5   0  0.03  0  400    0      0      0      0      1       -360    360;
   4     6   0  0.04  0  400    0      0      0      0      1       -360    360;
   5     6   0  0.03  0  400    0      0      0      0      1       -360    360;
];

%  quadratic  start  stop  terms  $/MW^2h  $/MWh  $/h
mpc.gencost = [
   2          0      0     3      0.004    8      0;
   2          0      0     3      0        5      0;
   2          0      0     3      0.04     38     0;
   2          0      0     3      0.02     30     0;
];

mpc.gen_name = {
   'wind';
   'solar';
   'peaker';
   'gas';
};
