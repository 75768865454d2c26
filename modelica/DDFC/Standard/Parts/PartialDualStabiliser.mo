within DDFC.Standard.Parts;
partial model PartialDualStabiliser "Stabiliser that chooses two inputs"
  extends PartialStabiliser;
  parameter Real mode1 = 1 "0 none, 1 speed, 2 bus frequency, 3 electrical power, 4 accelerating power, 5 voltage";
  parameter Real mode2 = 3;
protected
  BusFrequency meter(vRe=vRe, vIm=vIm);
  Types.PerUnit input1Pu = if mode1 < 0.5 then 0 elseif mode1 < 1.5 then speedDeviation
    elseif mode1 < 2.5 then meter.speedDeviation elseif mode1 < 3.5 then powerPu
    elseif mode1 < 4.5 then mechanicalPu - powerPu else voltagePu;
  Types.PerUnit input2Pu = if mode2 < 0.5 then 0 elseif mode2 < 1.5 then speedDeviation
    elseif mode2 < 2.5 then meter.speedDeviation elseif mode2 < 3.5 then powerPu
    elseif mode2 < 4.5 then mechanicalPu - powerPu else voltagePu;
end PartialDualStabiliser;
