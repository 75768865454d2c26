within DDFC.Controls;
model Stabiliser "Speed stabiliser: washout, equal lead-lag stages and limits"
  parameter Types.PerUnit gain = 0 "0 switches it off";
  parameter Types.Time washoutTime = 10;
  parameter Integer stages(min=0) = 2;
  parameter Types.Time leadTime = 0.15;
  parameter Types.Time lagTime = 0.04;
  parameter Types.PerUnit maxPu = 0.1;
  parameter Types.PerUnit minPu = -0.1;
  input Types.PerUnit speedDeviation;
  output Types.PerUnit signalPu;
protected
  Types.PerUnit slowSpeed;
  Types.PerUnit lagged[stages];
  Types.PerUnit chain[stages + 1] "Input of each stage, then the output of the last";
initial equation
  slowSpeed = 0;
  for k in 1:stages loop
    lagged[k] = 0;
  end for;
equation
  washoutTime*der(slowSpeed) = speedDeviation - slowSpeed;
  chain[1] = gain*(speedDeviation - slowSpeed);
  for k in 1:stages loop
    lagTime*der(lagged[k]) = chain[k] - lagged[k];
    chain[k + 1] = lagged[k] + leadTime/lagTime*(chain[k] - lagged[k]);
  end for;
  signalPu = Functions.clamp(chain[stages + 1], minPu, maxPu);
  annotation (Icon(graphics={
    Rectangle(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="PSS"),
    Text(extent={{-150,-110},{150,-70}}, textString="%name")}));
end Stabiliser;
