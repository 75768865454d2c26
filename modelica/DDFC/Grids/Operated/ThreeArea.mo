within DDFC.Grids.Operated;
model ThreeArea "With inputs for AGC and for opening ties"
  extends DDFC.Grids.ThreeArea(agcMw={agc1, agc2, agc3}, tiesOpen={open12, open23, open31});
  input Types.ActivePower agc1(start=0) "AGC's order to area 1";
  input Types.ActivePower agc2(start=0) "AGC's order to area 2";
  input Types.ActivePower agc3(start=0) "AGC's order to area 3";
  input Types.PerUnit open12(start=0) "1 opens the tie between areas 1 and 2";
  input Types.PerUnit open23(start=0) "1 opens the tie between areas 2 and 3";
  input Types.PerUnit open31(start=0) "1 opens the tie between areas 3 and 1";
  annotation (
    experiment(StopTime=60, Tolerance=1e-8),
    __OpenModelica_commandLineOptions="--tearingStrictness=veryStrict --maxSizeLinearTearing=5000");
end ThreeArea;
