package Cases "Small models whose answers can be worked out on paper"
  connector Pin
    Real v(unit="V");
    flow Real i(unit="A");
  end Pin;

  partial model Branch
    Pin p;
    Pin n;
    Real v = p.v - n.v;
  equation
    p.i + n.i = 0;
  end Branch;

  model Resistor
    extends Branch;
    parameter Real r(min=0.001) = 1;
  equation
    v = r*p.i;
  end Resistor;

  model Capacitor
    extends Branch(v(start=0, fixed=true));
    parameter Real c = 1;
  equation
    c*der(v) = p.i;
  end Capacitor;

  model Ground
    Pin p;
  equation
    p.v = 0;
  end Ground;

  model Supply
    Pin p;
    input Real u;
  equation
    p.v = u;
  end Supply;

  model Circuit "A capacitor behind resistors in series: <tau> = \"n r c\""
    parameter Integer n = 3;
    parameter Real capacitance(unit="F") = 0.5 "Settable";
    final parameter Real tau(unit="s") = capacitance*sum(resistor.r);
    input Real u(unit="V", start=0);
    output Real y(unit="V") = capacitor.v;
    output Real loss(unit="kW") = u*capacitor.p.i/1000;
    Supply supply(u=u);
    Resistor resistor[n](each r=2/3);
    Capacitor capacitor(c=capacitance);
    Ground ground;
  equation
    connect(supply.p, resistor[1].p);
    for k in 1:n - 1 loop
      connect(resistor[k].n, resistor[k + 1].p);
    end for;
    connect(resistor[n].n, capacitor.p);
    connect(capacitor.n, ground.p);
  end Circuit;

  model Swing "A machine on an infinite bus, started from its power flow"
    parameter Real power = 0.8;
    parameter Real x = 0.5;
    parameter Real h = 4;
    parameter Real torque(fixed=false);
    parameter Real angleGuess(fixed=false);
    input Real load(start=0);
    input Boolean faulted(start=false);
    Real angle(start=angleGuess);
    output Real slip;
    output Real electrical;
  initial equation
    angleGuess = 8*atan(1);
    electrical = power;
    der(angle) = 0;
    der(slip) = 0;
  equation
    electrical = if faulted then 0 else sin(angle)/x;
    der(angle) = 100*slip;
    2*h*der(slip) = torque - electrical - load;
  end Swing;

  model Feeder "Equal loads held at 1 pu along a lossless line, in rectangular coordinates"
    parameter Integer n = 12;
    parameter Real p = 0.1;
    parameter Real x = 0.2;
    Real re[n + 1](each start=1);
    Real im[n + 1];
    Real passed[n + 1];
    output Real angle = atan2(im[n + 1], re[n + 1]);
  equation
    re[1] = 1;
    im[1] = 0;
    passed[n + 1] = 0;
    for k in 1:n loop
      x*passed[k] = im[k]*re[k + 1] - re[k]*im[k + 1];
      passed[k] - passed[k + 1] = p*(re[k + 1]^2 + im[k + 1]^2);
      re[k + 1]^2 + im[k + 1]^2 = 1;
    end for;
  end Feeder;

  model Collapse "A constant-power load behind a resistance; there is no voltage beyond 0.25"
    parameter Real initialPower = 0.1;
    parameter Real highest = 10;
    input Real ramp(start=0);
    Real p(start=initialPower, fixed=true);
    output Real v(start=1);
  initial equation
    assert(initialPower >= 0, "The load must not generate");
  equation
    der(p) = ramp;
    v*(1 - v) = p;
    assert(v < highest, "100% \"high\" ??/ voltage");
  end Collapse;

  model Saturated "Newton's method cannot leave the flat part without homotopy"
    Real x(start=50);
  equation
    homotopy(actual=min(max(x, -1), 1), simplified=x) = 0.5;
  end Saturated;

  model Stiff "A fast mode, a slow one, and a value far from 1"
    Real fast(start=1, fixed=true);
    Real slow(start=1, fixed=true);
    Real tiny(start=1e-9, fixed=true, nominal=1e-9);
    Real limited(start=0, fixed=true);
  equation
    der(fast) = 1e5*(slow - fast);
    der(slow) = -slow^2;
    der(tiny) = -1e10*tiny^2;
    der(limited) = noEvent(if limited < 0.5 then 1 else 0);
  end Stiff;

  type Mode = enumeration(off, on);

  record Point
    Real x;
    Real y;
  end Point;

  function turned
    input Point p;
    input Real angle = 0;
    output Point q;
  algorithm
    q.x := p.x*cos(angle) - p.y*sin(angle);
    q.y := p.x*sin(angle) + p.y*cos(angle);
  end turned;

  function horner
    input Real c[:];
    input Real x;
    output Real value;
    output Real side;
  protected
    Real partial_[size(c, 1)];
  algorithm
    partial_[1] := c[1];
    for k in 2:size(c, 1) loop
      partial_[k] := partial_[k - 1]*x + c[k];
    end for;
    value := partial_[size(c, 1)];
    if value > 0 then
      side := 1;
    elseif value < -1 then
      side := -1;
    else
      side := 0;
    end if;
  end horner;

  model Language
    parameter Mode mode = Mode.on;
    parameter Boolean spare = false;
    parameter Real gain = 2;
    parameter Real a[2, 2] = [1, 2; 3, 4];
    parameter Real doubled[2] = {gain*k for k in 1:2};
    parameter Point origin(x=1, y=0);
    input Real u(start=gain/4);
    input Integer count(start=1);
    output Boolean high = u > 1;
    Real product_[2] = a*{u, 1};
    Real column[2] = a[:, 2] .* doubled;
    Real total = sum(k*u for k in 1:3) + count;
    Real chosen = if mode == Mode.on and not spare then max({u, 0.7, -1}) else 0;
    Real root = if u > 0 then sqrt(u) else -1;
    Real wrapped = mod(u, 0.3) + rem(u, 0.3);
    Real clock = time;
    Real value;
    Real side;
    Point point = turned(origin, angle=u);
    Real chain[5](each start=0, each fixed=true);
    Real start_(start=2*gain, fixed=true);
    Real open(start=3);
    Supply unused(u=1) if spare;
  equation
    (value, side) = horner({1, 0, -2}, u);
    der(chain[1]) = 1;
    for k in 2:5 loop
      der(chain[k]) = chain[k - 1];
    end for;
    der(start_) = 0;
    der(open) = 0;
  end Language;
end Cases;
