model Traps "What OpenModelica's FMUs get wrong by themselves. One model, since each build is slow"
  parameter Real pulseMw = 0, steadyMw = 0;
  parameter Real sampled = 0 "1 damps through the sampled block";
  input Real setMw(start = 0);
  output Real y(start = 0, fixed = true) "Frequency deviation in Hz";
  output Real blip(start = 0, fixed = true) "Gains 1 in 0.2 ms";
  output Integer ticks(start = 0, fixed = true);
  discrete output Real crossedAt(start = 0, fixed = true);
  output Real voltage(start = 0.8) "Of a constant-power load behind a resistance";
  output Real damper = resistance;
  output Real two = 2 + time;
  discrete Real measured(start = 0, fixed = true);
  Real loadMw = steadyMw + (if time >= 2.02 and time < 2.09 then pulseMw else 0);
  Real clock(start = 0, fixed = true);
  Real watched = exp(clock) "No derivative needs it";
  Real root(start = 1);
  parameter Real resistance(fixed = false, start = 0.01), timeConstant(fixed = false);
initial equation
  // Each step of the homotopy solves this again, from a guess that is the solution already.
  resistance * exp(resistance) = 0.5 * exp(0.5);
  timeConstant = 1 / resistance;
equation
  200 * der(y) = setMw - loadMw - 100 * (sampled * measured + (1 - sampled) * y);
  when sample(0, 0.02) then
    measured = y;
    ticks = pre(ticks) + 1;
  end when;
  der(blip) = if time >= 0.2021 and time < 0.2023 then 5000 else 0;
  der(clock) = 1;
  when watched > 2 then
    crossedAt = time;
  end when;
  voltage + 0.09 / voltage + 1e-9 * sin(voltage) = 1;
  homotopy(root ^ 3 + root, root) = timeConstant;
  assert(clock < 0.5, "the clock is past half", AssertionLevel.warning);
end Traps;
