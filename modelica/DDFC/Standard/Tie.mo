within DDFC.Standard;
model Tie "Line or transformer with a breaker at each end"
  extends Parts.PartialBranch;
  input Types.PerUnit open = 0 "1 opens both ends";
protected
  Types.PerUnit closed = 1 - (1 - 1e-9)*open "The leak gives a voltage to a bus that is left with nothing";
equation
  from.iRe = closed*fromRe;
  from.iIm = closed*fromIm;
  to.iRe = closed*toRe;
  to.iIm = closed*toIm;
  annotation (Icon(graphics={
    Line(points={{-60,0},{50,40}})}));
end Tie;
