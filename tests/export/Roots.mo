package Roots "Equations with a wrong root within reach, or with sizes far from 1"
  model Polar "A source feeds a load through 0.2 pu, as a balance of power"
    parameter Real powerShare = 0 "Of the load, above 0.5 pu; the rest is an impedance";
    input Real fault(start=0) "Susceptance to earth";
    input Real load(start=0.8);
    output Real v(start=1);
    Real angle(start=0);
    Real drawn = (1 - powerShare + powerShare/max(v, 0.5)^2)*v^2;
  equation
    -v*sin(angle)/0.2 = load*drawn;
    (v*cos(angle) - v^2)/0.2 = 0.2*drawn + fault*v^2;
  end Polar;

  model TimedFault
    Polar grid(load=0.8, fault=if time >= 0.1 and time < 0.2 then 1000 else 0);
  end TimedFault;

  model FadingFault "The fault goes smoothly, in about a step"
    Polar grid(load=0.8, fault=500*(tanh((time - 0.1)/0.001) - tanh((time - 0.2)/0.001)));
  end FadingFault;

  model UnannouncedFault
    Polar grid(load=0.8, fault=noEvent(if time >= 0.1 and time < 0.2 then 1000 else 0));
  end UnannouncedFault;

  model Chain "Five loads in a row, as balances of power, whose source turns in a fault"
    constant Integer n = 5;
    input Real fault[n](each start=0);
    output Real v[n](each start=1);
    Real angle[n];
    Real source(start=0, fixed=true);
    Real allV[n + 2] = cat(1, {1}, v, {v[n]});
    Real allAngle[n + 2] = cat(1, {source}, angle, {angle[n]});
  equation
    der(source) = 10*min(sum(fault), 1);
    for k in 1:n loop
      -sum(v[k]*allV[j]*sin(angle[k] - allAngle[j]) for j in {k, k + 2})/0.05 = 0.3*v[k]^2;
      sum(v[k]*allV[j]*cos(angle[k] - allAngle[j]) - v[k]^2 for j in {k, k + 2})/0.05
        = (0.1 + fault[k])*v[k]^2;
    end for;
  end Chain;

  model Bounded
    parameter Real lowest = 0;
    parameter Real rate = 0;
    output Real y(min=lowest, start=0.1);
    output Real z(max=0, start=0.9);
    Real level(start=0, fixed=true, max=1);
  equation
    y*y - y = 2;
    z*z - z = 2;
    der(level) = rate;
  end Bounded;

  model Sizes "No variable has a nominal"
    input Real u(start=0);
    Real tiny(start=1e-9);
    Real fromZero(start=0, fixed=true);
    Real fading(start=1, fixed=true);
    Real huge(start=1e12);
    Real gap "Between two huge numbers";
  equation
    tiny*tiny = 4e-18*(1 + 3*time + u);
    der(fromZero) = 1e-9 - 1e9*fromZero^2;
    der(fading) = -20*fading;
    huge*huge = 4e24*(1 + 3*time + u);
    gap + 1e-3*sin(gap) = huge - 2e12*sqrt(1 + 3*time + u);
  end Sizes;
end Roots;
