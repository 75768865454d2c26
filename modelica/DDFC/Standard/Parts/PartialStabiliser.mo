within DDFC.Standard.Parts;
partial model PartialStabiliser "Stabiliser, with the signals that it may choose from"
  Interfaces.PerUnitInput speedDeviation;
  Interfaces.PerUnitInput powerPu;
  Interfaces.PerUnitInput mechanicalPu;
  Interfaces.PerUnitInput voltagePu;
  Interfaces.PerUnitInput vRe "Phasor of the bus voltage";
  Interfaces.PerUnitInput vIm;
  output Types.PerUnit signalPu;
  annotation (Icon(graphics={
    Rectangle(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="PSS")}));
end PartialStabiliser;
