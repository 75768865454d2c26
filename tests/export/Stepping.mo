package Stepping "Models for the solver's steps"
  model Lags "A fast lag, two capacitors that share their charge quickly, and a slow lag"
    parameter Real fastTime = 1e-6;
    input Real u(start=0);
    Real timed(start=0, fixed=true);
    Real driven(start=0, fixed=true);
    Real small(start=0, fixed=true);
    Real large(start=0, fixed=true);
    Real slow(start=0, fixed=true);
    Real charge = small + 3*large;
    output Real washedOut = der(driven);
  equation
    fastTime*der(timed) = (if time > 0.15 then 1 else 0) - timed;
    fastTime*der(driven) = u - driven;
    der(small) = u + (large - small)/fastTime;
    3*der(large) = (small - large)/fastTime;
    der(slow) = driven - slow;
  end Lags;

  model Swings "A pendulum of small amplitude, and five limited lags that follow it"
    parameter Real speed = 6;
    input Real push(start=0);
    output Real x(start=1, fixed=true);
    Real v(start=0, fixed=true);
    Real valve[5](each start=0, each fixed=true);
    Real z;
  equation
    der(x) = speed*v;
    der(v) = speed*(push - z);
    z + z^3 = x + x^3;
    for k in 1:5 loop
      der(valve[k]) = min((k*sin(x) - valve[k])/0.2, (0.5 - valve[k])/0.0025);
    end for;
  end Swings;

  model Decay
    parameter Real lagTime = 1;
    Real x(start=1, fixed=true);
  equation
    der(x) = -x/lagTime;
  end Decay;

  model Throw "One step would follow it exactly, and miss its top"
    Real height(start=0, fixed=true, max=0.9);
  equation
    der(height) = 2 - 2*time;
  end Throw;

  model Windows "Events that no state announces"
    Real angle(start=0, fixed=true);
    Real lit(start=0, fixed=true) "The time spent inside the windows";
  equation
    der(angle) = 1;
    der(lit) = if sin(20*angle) > 0.5 then 1 else 0;
  end Windows;

  model Delayed
    input Real u(start=0);
    Real x(start=1, fixed=true);
  equation
    der(x) = u - delay(x, 1);
  end Delayed;
end Stepping;
