package Events "Models with events, whose answers are known in closed form"
  model Timed "Switches between the solver's steps"
    parameter Real on = 0.0123;
    parameter Real off = 0.5007;
    output Real area(start=0, fixed=true);
    output Boolean active = time >= on and time < off;
    output Real late = if 2*time > 3 then 1 else 0;
    output Real saw = mod(time, 0.3);
    output Real sawArea(start=0, fixed=true);
  equation
    der(area) = if active then 1 else 0;
    der(sawArea) = saw;
  end Timed;

  model Ball
    parameter Real bounce = 0.8;
    output Real height(start=1, fixed=true);
    output Real speed(start=0, fixed=true);
    output Integer bounces(start=0, fixed=true);
    discrete output Real lastTime(start=-1, fixed=true);
  equation
    der(height) = speed;
    der(speed) = -10;
    when height < 0 then
      reinit(speed, -bounce*pre(speed));
      bounces = pre(bounces) + 1;
      lastTime = time;
    end when;
  end Ball;

  model Thermostat "Hysteresis, by pre() and by elsewhen"
    output Real x(start=1.5, fixed=true);
    output Boolean heating(start=true, fixed=true);
    output Boolean twin(start=true, fixed=true);
  equation
    der(x) = (if heating then 3 else 0) - x;
    heating = x < 1 or pre(heating) and x < 2;
    when x >= 2 then
      twin = false;
    elsewhen x < 1 then
      twin = true;
    end when;
  end Thermostat;

  model Relay "Trips a set time after its input first exceeds a level"
    input Real u(start=0);
    discrete Real due(start=1e9, fixed=true);
    output Boolean tripped(start=false, fixed=true);
    output Real since(start=0, fixed=true);
    output Integer edges(start=0, fixed=true);
    Boolean high = u > 1;
  equation
    when high then
      due = time + 0.1234;
    elsewhen not high then
      due = 1e9;
    end when;
    when time >= due then
      tripped = true;
    end when;
    when change(high) then
      edges = pre(edges) + 1;
    end when;
    der(since) = if tripped then 1 else 0;
  end Relay;

  model Sampled
    output Real held(start=-1, fixed=true);
    output Integer ticks(start=0, fixed=true);
    output Real area(start=0, fixed=true);
  equation
    when sample(0, 0.013) then
      held = time;
      ticks = pre(ticks) + 1;
    end when;
    der(area) = held;
  end Sampled;

  model Cascade "One event sets off another, and two states change places"
    Real a(start=1, fixed=true);
    Real b(start=2, fixed=true);
    discrete Real first(start=0, fixed=true);
    discrete Real second(start=0, fixed=true);
    discrete Real atStart;
  equation
    der(a) = 0;
    der(b) = 0;
    when time > 0.25 then
      reinit(a, pre(b));
      reinit(b, pre(a));
      first = pre(second) + 1;
    end when;
    when a > b then
      second = 10*first;
    end when;
    when initial() then
      atStart = a + b;
    end when;
  end Cascade;

  model LimitedLag "A lag that is reset at its limit, so that it does not wind up"
    input Real u(start=0);
    Real state(start=0, fixed=true);
    output Real y = max(min(state, 1), -1);
  equation
    0.5*der(state) + state = u;
    when state > 1 and u - state < 0 then
      reinit(state, 1);
    end when;
  end LimitedLag;

  model Diode "A condition inside an algebraic loop"
    Real s, v, i;
    output Real charge(start=0, fixed=true);
  equation
    v = if s < 0 then s else 0;
    i = if s < 0 then 0 else s;
    sin(10*time) = v + 2*i;
    der(charge) = i;
  end Diode;

  model Sliding "Chatters from t = 1"
    output Real x(start=1, fixed=true);
  equation
    der(x) = if x > 0 then -1 else 1;
  end Sliding;

  model Endless
    Integer n(start=0, fixed=true);
  equation
    n = if time > 0.5 then pre(n) + 1 else pre(n);
  end Endless;

  model Paradox
    Real x;
  equation
    x = if time < 0.5 then 0 elseif x > 0 then -1 else 1;
  end Paradox;

  model Started
    parameter Real gain = 2;
    parameter Real total(fixed=false);
    output Real x;
    output Real began;
  initial algorithm
    total := 0;
    for k in 1:3 loop
      total := total + gain*k;
    end for;
    x := if total > 10 then total else -total;
  initial equation
    began = time;
  equation
    der(x) = if time > 101 then 1 else 0;
    der(began) = 0;
    annotation (experiment(StartTime=100, StopTime=103, Tolerance=1e-5, Interval=0.25));
  end Started;
end Events;
