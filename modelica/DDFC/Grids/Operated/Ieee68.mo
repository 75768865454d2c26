within DDFC.Grids.Operated;
model Ieee68 "With inputs for AGC"
  extends DDFC.Grids.Ieee68(agcMw={agc1, agc2, agc3, agc4, agc5});
  input Types.ActivePower agc1(start=0) "AGC's order to area 1";
  input Types.ActivePower agc2(start=0) "AGC's order to area 2";
  input Types.ActivePower agc3(start=0) "AGC's order to area 3";
  input Types.ActivePower agc4(start=0) "AGC's order to area 4";
  input Types.ActivePower agc5(start=0) "AGC's order to area 5";
  annotation (
    experiment(StopTime=60, Tolerance=1e-8),
    __OpenModelica_commandLineOptions="--tearingStrictness=veryStrict --maxSizeLinearTearing=5000");
end Ieee68;
