within DDFC.Standard;
model GridFormingBattery "REGFM_A1 with its published defaults, which starts idle and may charge or discharge at its rating"
  extends GridForming(final baseMva=ratingMva, converter(final mp=droop, final pMax=1, final pMin=-1));
  parameter Types.ApparentPower ratingMva = 50;
  parameter Types.PerUnit droop(min=1e-4) = 0.01 "By which it keeps in step with the grid, so it cannot be left out";
  Controls.Pll pll(vRe=terminal.vRe, vIm=terminal.vIm);
end GridFormingBattery;
