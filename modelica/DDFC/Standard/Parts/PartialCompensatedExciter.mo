within DDFC.Standard.Parts;
partial model PartialCompensatedExciter "DC exciter with a lead-lag ahead of the regulator"
  extends PartialDcExciter;
  parameter Types.Time tb = 0 "Lag";
  parameter Types.Time tc = 0 "Lead";
protected
  Types.PerUnit laggedPu;
initial equation
  laggedPu = 0;
equation
  der(laggedPu) = (errorPu - laggedPu)/lagTime(tb);
  drivePu = leadLag(errorPu, laggedPu, tc, tb);
end PartialCompensatedExciter;
