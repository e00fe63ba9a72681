[TITLE]
A housing estate and a park drain through one storm sewer to a river.

[OPTIONS]
FLOW_UNITS    LPS
INFILTRATION  HORTON
FLOW_ROUTING  DYNWAVE
START_DATE    06/01/2020
START_TIME    00:00
END_DATE      06/01/2020
END_TIME      03:00
REPORT_STEP   00:05:00
WET_STEP      00:00:30
DRY_STEP      00:05:00
ROUTING_STEP  5

[RAINGAGES]
;name  form       interval  catch  source
gauge  INTENSITY  0:10      1.0    TIMESERIES storm

[TIMESERIES]
storm  FILE  "drainage_rain.dat"

[SUBCATCHMENTS]
;name   gauge  outlet  ha   paved%   width  slope%  curb
estate  gauge  upper   4.0  {paved}  160    1.5     0
park    gauge  lower   3.0  5        100    2.0     0

[SUBAREAS]
;name   n paved            n soil  mm held, paved  mm held, soil   % holding none  to
estate  {paved_roughness}  0.20    1.5             {soil_storage}  25              OUTLET
park    {paved_roughness}  0.30    1.5             {soil_storage}  25              OUTLET

[INFILTRATION]
;name   first mm/h  last mm/h       decay/h  days to dry  most mm
estate  60          {infiltration}  {decay}  7            0
park    60          {infiltration}  {decay}  7            0

[JUNCTIONS]
;name  invert  depth
upper  12.0    2.0
lower  11.0    2.0

[OUTFALLS]
river  10.0  FREE

[CONDUITS]
;name   from   to     m    n                 offsets
street  upper  lower  150  {pipe_roughness}  0  0
trunk   lower  river  120  {pipe_roughness}  0  0

[XSECTIONS]
;name   shape     m
street  CIRCULAR  0.45  0  0  0
trunk   CIRCULAR  0.60  0  0  0
