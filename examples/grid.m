% An invented grid of nine buses in three areas, as a MATPOWER case. Cheap power in the valley is held
% back by the lines out of it.
function mpc = grid
mpc.version = '2';
mpc.baseMVA = 100;

% bus  type  Pd   Qd  Gs  Bs  area  Vm  Va  baseKV  zone  Vmax  Vmin
mpc.bus = [
  11   3     0    0   0   0   1     1   0   220     1     1.1   0.9;
  12   1     40   10  0   0   1     1   0   220     1     1.1   0.9;
  13   2     25   5   0   0   1     1   0   220     1     1.1   0.9;
  21   2     60   15  0   0   2     1   0   220     1     1.1   0.9;
  22   1     140  30  2   0   2     1   0   220     1     1.1   0.9;
  23   1     85   20  0   0   2     1   0   220     1     1.1   0.9;
  31   2     30   5   0   0   3     1   0   220     1     1.1   0.9;
  32   1     95   25  0   0   3     1   0   220     1     1.1   0.9;
  33   2     45   10  0   0   3     1   0   220     1     1.1   0.9;
];

% bus  Pg  Qg  Qmax  Qmin  Vg  mBase  status  Pmax  Pmin
mpc.gen = [
  11   0   0   100   -100  1   100    1       320   0;
  13   0   0   50    -50   1   100    1       90    10;
  21   0   0   80    -80   1   100    1       200   20;
  31   0   0   60    -60   1   100    1       160   0;
  33   0   0   30    -30   1   100    0       60    0;   % out of service
];

% from  to  r      x     b  rateA  rateB  rateC  ratio  angle  status  angmin  angmax
mpc.branch = [
  11    12  0.004  0.04  0  0      0      0      0      0      1       -360    360;   % unlimited
  11    13  0.006  0.06  0  180    0      0      0      0      1       -360    360;
  12    13  0.005  0.05  0  120    0      0      0      0      1       -360    360;
  12    21  0.012  0.12  0  70     0      0      0      0      1       -30     30;    % a double line
  12    21  0.012  0.12  0  70     0      0      0      0      1       -30     30;
  13    31  0.015  0.15  0  100    0      0      0      0      1       -30     30;
  21    22  0.004  0.04  0  250    0      0      0      0      1       -360    360;
  21    23  0.007  0.07  0  150    0      0      0      0      1       -360    360;
  22    23  0.005  0.05  0  100    0      0      0      0      1       -360    360;
  23    32  0.002  0.10  0  80     0      0      0.98   -2     1       -360    360;   % a phase shifter
  31    32  0.005  0.05  0  160    0      0      0      0      1       -360    360;
  31    33  0.006  0.06  0  120    0      0      0      0      1       -360    360;
  32    33  0.008  0.08  0  90     0      0      0      0      1       -360    360;
];

% 2  startup  shutdown  n  c(n-1) ... c0      or      1  startup  shutdown  n  MW1  cost1 ... MWn  costn
mpc.gencost = [
  2  0  0  3  0.004  12   0    0     0    0;
  2  0  0  3  0.02   18   50   0     0    0;
  2  0  0  3  0.03   35   120  0     0    0;
  1  0  0  3  0      0    80   2240  160  5600;
  2  0  0  2  70     0    0    0     0    0;
];
