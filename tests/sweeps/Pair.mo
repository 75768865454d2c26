model Pair "Two linear areas and a tie line, in MW and Hz"
  parameter Real inertia = 200;
  parameter Real damping = 150;
  input Real load1;
  input Real load2;
  input Real u1;
  input Real u2;
  output Real df1(start = 0, fixed = true);
  output Real df2(start = 0, fixed = true);
  output Real tie;
  Real swing(start = 0, fixed = true);
equation
  inertia * der(df1) = u1 - load1 - damping * df1 - tie;
  300 * der(df2) = u2 - load2 - damping * df2 + tie;
  der(swing) = 1500 * (df1 - df2);
  tie = swing + 60 * (df1 - df2);
end Pair;
