model Profiles
  import Modelica.Blocks.Sources.{TimeTable, CombiTimeTable};
  import Modelica.Blocks.Types.{Extrapolation, Smoothness};
  parameter Real peak = 2;
  constant Real rows[:, :] = [0.1, 1, 5; 0.5, 3, 4; 0.8, 3, 4; 1.3, -1, 2; 1.4, 0, 7; 2, 2.5, 7.5];
  TimeTable plain(table=[0, 0; 1, peak; 1, -1; 2, 0], offset=10, startTime=0.5);
  TimeTable pulse(table=[0, 0; 0.1001, 0; 0.1001, 1e3; 0.1011, 1e3; 0.1011, 0; 1, 0]);
  CombiTimeTable held(table=rows, offset={1, 2}, timeScale=0.7, shiftTime=0.6,
    extrapolation=Extrapolation.HoldLastPoint);
  CombiTimeTable stairs(table=rows, columns={3}, smoothness=Smoothness.ConstantSegments,
    extrapolation=Extrapolation.Periodic);
  CombiTimeTable akima(table=rows, smoothness=Smoothness.ContinuousDerivative);
  CombiTimeTable makima(table=rows, smoothness=Smoothness.ModifiedContinuousDerivative);
  CombiTimeTable fritsch(table=rows, smoothness=Smoothness.MonotoneContinuousDerivative1);
  CombiTimeTable steffen(table=rows, smoothness=Smoothness.MonotoneContinuousDerivative2);
  CombiTimeTable strict(table=[0, 0; 5, 1], extrapolation=Extrapolation.NoExtrapolation);
  Real energy(start=0, fixed=true);
  Real slope = der(plain.y);
equation
  der(energy) = pulse.y;
end Profiles;
