within DDFC.Standard;
model Transformer "Ideal tap and phase shift at the from end, then a pi section"
  extends Parts.PartialBranch;
equation
  from.iRe = fromRe;
  from.iIm = fromIm;
  to.iRe = toRe;
  to.iIm = toIm;
  annotation (Icon(graphics={
    Ellipse(extent={{-60,-40},{20,40}}),
    Ellipse(extent={{-20,-40},{60,40}})}));
end Transformer;
