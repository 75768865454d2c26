within DDFC.Standard;
model IEEET2 "IEEE type 2 excitation system of 1968, which feeds back the regulator's rate"
  extends Parts.PartialDcExciter(regulatorStartShare=0.1, fedBackPu=regulatorPu);
  parameter Types.Time tf2 = 0.5 "Second lag of the feedback";
protected
  Types.PerUnit laggedRatePu;
initial equation
  laggedRatePu = 0;
equation
  der(laggedRatePu) = (ratePu - laggedRatePu)/Parts.lagTime(tf2);
  drivePu = sagPu + stabiliserPu - Parts.lag(ratePu, laggedRatePu, tf2);
  supplyPu = 1;
end IEEET2;
