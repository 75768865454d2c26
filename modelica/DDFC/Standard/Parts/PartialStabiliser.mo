within DDFC.Standard.Parts;
partial model PartialStabiliser "Stabiliser, with the signals that it may choose from"
  Interfaces.PerUnitInput speedDeviation;
  Interfaces.PerUnitInput powerPu;
  Interfaces.PerUnitInput mechanicalPu;
  Interfaces.PerUnitInput voltagePu;
  input Types.PerUnit vRe = voltagePu "Phasor of the bus voltage; only an input of bus frequency reads it";
  input Types.PerUnit vIm = 0;
  output Types.PerUnit signalPu;
  annotation (Icon(graphics={
    Rectangle(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="PSS")}));
end PartialStabiliser;
