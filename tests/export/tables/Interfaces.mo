package Modelica "The names that a time table has in the Standard Library, for tests without it"
  package Blocks
    package Types
      type Smoothness = enumeration(LinearSegments, ContinuousDerivative, ConstantSegments,
        MonotoneContinuousDerivative1, MonotoneContinuousDerivative2, ModifiedContinuousDerivative);
      type Extrapolation = enumeration(HoldLastPoint, LastTwoPoints, Periodic, NoExtrapolation);
    end Types;

    package Sources
      partial block Timed
        parameter Real table[:, :] = fill(0, 0, 2);
        parameter Real timeScale = 1, startTime = 0, shiftTime = startTime;
      end Timed;

      block TimeTable
        extends Timed;
        parameter Real offset = 0;
        output Real y;
      end TimeTable;

      block CombiTimeTable
        extends Timed;
        parameter Boolean tableOnFile = false;
        parameter Integer columns[:] = 2:size(table, 2);
        parameter Real offset[:] = {0};
        parameter Types.Smoothness smoothness = Types.Smoothness.LinearSegments;
        parameter Types.Extrapolation extrapolation = Types.Extrapolation.LastTwoPoints;
        output Real y[size(columns, 1)];
      end CombiTimeTable;
    end Sources;
  end Blocks;
end Modelica;
