within DDFC.Standard.Parts;
partial model PartialBranch "Ideal tap and phase shift at the from end, then a pi section"
  extends Interfaces.TwoTerminals;
  parameter Types.PerUnit r = 0 "Series resistance on the system base";
  parameter Types.PerUnit x = 0.1 "Series reactance on the system base";
  parameter Types.PerUnit b = 0 "Total charging susceptance";
  parameter Types.PerUnit tap = 1 "Divides the from-end voltage";
  parameter Real shiftDeg(unit="deg") = 0 "By which the from end leads at no load";
protected
  final parameter Types.PerUnit yRe = r/(r^2 + x^2);
  final parameter Types.PerUnit yIm = -x/(r^2 + x^2);
  final parameter Types.PerUnit turnRe = cos(shiftDeg*atan(1)/45)/tap;
  final parameter Types.PerUnit turnIm = sin(shiftDeg*atan(1)/45)/tap;
  Types.PerUnit innerRe = turnRe*from.vRe + turnIm*from.vIm;
  Types.PerUnit innerIm = turnRe*from.vIm - turnIm*from.vRe;
  Types.PerUnit seriesRe = yRe*(innerRe - to.vRe) - yIm*(innerIm - to.vIm);
  Types.PerUnit seriesIm = yRe*(innerIm - to.vIm) + yIm*(innerRe - to.vRe);
  Types.PerUnit fromRe = turnRe*(seriesRe - b/2*innerIm) - turnIm*(seriesIm + b/2*innerRe) "Current while closed";
  Types.PerUnit fromIm = turnRe*(seriesIm + b/2*innerRe) + turnIm*(seriesRe - b/2*innerIm);
  Types.PerUnit toRe = -seriesRe - b/2*to.vIm;
  Types.PerUnit toIm = -seriesIm + b/2*to.vRe;
end PartialBranch;
